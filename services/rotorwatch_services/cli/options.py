"""Arguments that several commands share."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from rotorwatch.farm.config import FarmConfig

Paths = Annotated[list[Path], typer.Argument(metavar="PATH...", help="SCADA files or folders.")]
OutDir = Annotated[Path, typer.Option(metavar="DIR", help="Folder for the results.")]
Failures = Annotated[Path | None, typer.Option(metavar="FILE", help="Failure and repair log.")]
Status = Annotated[Path | None, typer.Option(metavar="FILE", help="Status or alarm log.")]
Config = Annotated[Path | None, typer.Option(metavar="FILE", help="A farm.yaml.")]
TrainUntil = Annotated[
    str | None,
    typer.Option(metavar="DATE", help="Learn from data before this date, and monitor the rest."),
]
Timezone = Annotated[
    str | None, typer.Option(metavar="TZ", help="Zone of timestamps that carry none.")
]
Site = Annotated[
    str | None,
    typer.Option(metavar="onshore|offshore", help="Sets the plan's vessels and costs."),
]
Model = Annotated[
    str | None,
    typer.Option(
        metavar="NAME|FILE",
        help="Model to learn, or a saved one. A later --train-until fine-tunes it.",
    ),
]
Changes = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="An earlier changes.csv, with `decision` filled in."),
]
Seed = Annotated[int | None, typer.Option(metavar="N", help="Seed for training.")]


def farm_config(
    base: Path | FarmConfig | None,
    timezone: str | None,
    model: str | None = None,
    seed: int | None = None,
    site: str | None = None,
) -> FarmConfig:
    """`base` (a configuration, a farm.yaml or the defaults), overridden by the flags given."""
    from rotorwatch.farm.config import FarmConfig
    from rotorwatch.farm.config_file import load_config, parse_config

    content = (load_config(base) if isinstance(base, Path) else base or FarmConfig()).model_dump()
    if timezone is not None:
        content["timezone"] = timezone
    if model not in (None, content["model"]["name"]):
        content["model"] |= {"name": model, "params": {}}
    if seed is not None:
        content["model"]["seed"] = seed
    if site is not None:
        content["maintenance"] |= {"site": site, "site_assumed": False}
    return parse_config(content, "options")


def config_and_model(
    config: Path | None,
    model: str | None,
    timezone: str | None,
    seed: int | None,
    site: str | None = None,
) -> tuple[FarmConfig, Path | None]:
    """As `farm_config`, and the saved model if `model` names a file."""
    from rotorwatch.detection.model_file import read_detector

    saved = None
    if model is not None and (Path(model).suffix or Path(model).name != model):
        saved, model = Path(model), None
    base = read_detector(saved).config if saved and not config else config
    return farm_config(base, timezone, model, seed, site), saved


def require_folder(out: Path) -> None:
    """Refuse an output folder that cannot be made, before any work is done."""
    from rotorwatch.errors import InputError

    existing = next(path for path in (out, *out.absolute().parents) if path.exists())
    if not existing.is_dir():
        raise InputError(f"--out {out}: {existing} is a file; give a folder.")
