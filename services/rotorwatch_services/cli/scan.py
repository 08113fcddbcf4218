"""rotorwatch scan."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

from rotorwatch_services.cli import options, terminal

if TYPE_CHECKING:
    from rotorwatch.reading.farm import Sources


def scan(
    paths: options.Paths,
    out: options.OutDir,
    failures: options.Failures = None,
    status: options.Status = None,
    config: options.Config = None,
    train_until: options.TrainUntil = None,
    model: options.Model = None,
    timezone: options.Timezone = None,
    seed: options.Seed = None,
    site: options.Site = None,
    changes: options.Changes = None,
) -> None:
    """Find failing components in SCADA files, and write a report."""
    farm, saved = options.config_and_model(config, model, timezone, seed, site)
    logs: dict[str, Any] = {"failures": failures, "status": status, "changes": changes}
    scan_and_report(paths, out, config=farm, train_until=train_until, model=saved, **logs)


def scan_and_report(scada: Sources, out: Path, simulated: bool = False, **arguments: Any) -> None:
    """Scan with these keyword `arguments`, write the results to `out`, and print a summary."""
    from rotorwatch.models.devices import device_name
    from rotorwatch.models.registry import uses_torch
    from rotorwatch.report.files import write_scan
    from rotorwatch.scan import scan

    options.require_folder(out)
    with terminal.progress_bars() as on_progress:
        result = scan(scada, on_progress=on_progress, **arguments)
        on_progress("Writing", 0, 1)
        write_scan(result, out, simulated=simulated)
    terminal.print_mapping(result.config)
    terminal.print_notes(result.notes)
    has_network = (
        result.detector and result.detector.turbines and uses_torch(result.config.model.name)
    )
    if has_network or any(a.life.method == "transformer" for a in result.assessments.values()):
        terminal.say(f"The networks ran on the device {device_name()}.", "dim")
    terminal.print_summary(result)
    terminal.say(f"\nReport: {out / 'report.html'}", "bold")
