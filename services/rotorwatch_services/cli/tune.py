"""`rotorwatch tune`: search for a model's parameters, here or on a server's workers."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rotorwatch_services.cli import options, push, terminal

if TYPE_CHECKING:
    from rotorwatch.tuning.trial import Trial


def tune(
    out: Annotated[Path, typer.Option(metavar="FILE", help="The farm.yaml to write.")],
    paths: Annotated[
        list[Path] | None, typer.Argument(metavar="PATH...", help="SCADA files or folders.")
    ] = None,
    failures: options.Failures = None,
    status: options.Status = None,
    config: options.Config = None,
    train_until: Annotated[
        str | None, typer.Option(metavar="DATE", help="Use only data before this date.")
    ] = None,
    model: Annotated[str | None, typer.Option(metavar="NAME", help="Model to tune.")] = None,
    trials: Annotated[
        int | None, typer.Option(min=1, max=500, metavar="N", help="Parameter sets to try.")
    ] = None,
    timezone: options.Timezone = None,
    seed: options.Seed = None,
    url: Annotated[
        str | None, typer.Option("--url", metavar="URL", help="Tune a farm on this server.")
    ] = None,
    farm: Annotated[str | None, typer.Option(metavar="NAME", help="The farm there.")] = None,
    key: push.Key = None,
) -> None:
    """Search for the model parameters that suit a farm."""
    from rotorwatch.cleaning.farm import read_and_clean
    from rotorwatch.errors import InputError
    from rotorwatch.farm.config_file import dump_config
    from rotorwatch.tuning.search import search, tuned
    from rotorwatch.tuning.spaces import space_of
    from rotorwatch.tuning.trial import TRIALS, require_optuna

    if out.is_dir():
        raise InputError(f"--out {out}: is a folder; give a file such as farm.yaml.")
    options.require_folder(out.parent)
    if url and farm and not (paths or failures or status or config or timezone):
        asked = {
            "trials": trials or TRIALS,
            "model": model,
            "seed": seed,
            "train_until": train_until,
        }
        with (
            push.farm_client(url, farm, key, push.RETRIES) as client,
            terminal.progress_bars() as on_progress,
        ):
            best, ended = client.tune(asked, on_progress)
    elif paths and not (url or farm):
        given = options.farm_config(config, timezone, model, seed)
        space_of(given.model.name)
        require_optuna()
        with terminal.progress_bars() as on_progress:
            inputs = read_and_clean(paths, failures, status, given, train_until, on_progress)
            ended = search(inputs, trials or TRIALS, on_progress)
        terminal.print_notes(inputs.notes)
        best = tuned(inputs.config, ended)
    else:
        raise InputError(
            "Give either SCADA files, or --url and --farm to tune on the data and the "
            "configuration that a server holds."
        )
    out.parent.mkdir(parents=True, exist_ok=True)
    out.write_text(dump_config(best), encoding="utf-8")
    _print_outcome(ended)
    terminal.say(f"\nWrote {out}; pass it to scan or push with --config.", "bold")


def _print_outcome(ended: list[Trial]) -> None:
    from rotorwatch.tuning.trial import best_of

    stopped = sum(trial.final is None for trial in ended)
    terminal.say(f"{len(ended)} trials, of which {stopped} were stopped early.")
    for label, trial in ("At the start", ended[0]), ("Best", best_of(ended)):
        if final := trial.final:
            terminal.say(
                f"{label} (trial {trial.number}): loss {final.loss_k:.3f} K, from a held-out error "
                f"of {final.error_k:.3f} K with {final.kept:.0%} of an injected offset kept."
            )
