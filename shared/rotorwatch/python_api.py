"""Reading, planning, evaluating and writing, for notebooks and for the command line.

Later stages are imported when they are used, so that `import rotorwatch` stays quick.
"""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field, fields, replace
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
from pydantic_core import to_json

from rotorwatch import reading
from rotorwatch.cleaning.farm import read_and_clean
from rotorwatch.cleaning.hourly import HOUR
from rotorwatch.errors import InputError
from rotorwatch.farm.config_file import Config, as_config, parse_config
from rotorwatch.planning.plan import Plan, PlannedJob
from rotorwatch.progress import OnProgress, silent
from rotorwatch.reading.farm import Sources, listed
from rotorwatch.scan import ScanResult

if TYPE_CHECKING:
    from rotorwatch.evaluation.evaluate import Evaluation
    from rotorwatch.planning.planner import FarmState


@dataclass(frozen=True, eq=False)
class PlanResult:
    """What `plan` returns."""

    jobs: pd.DataFrame = field(repr=False)  # the rows and columns of plan.csv
    summary: str
    expected_cost_eur: int
    notes: tuple[str, ...]
    details: Plan = field(repr=False)  # internal, as is `farm`
    farm: str | None = field(repr=False)


@dataclass(frozen=True)
class EvaluationResult:
    """What `evaluate` returns."""

    summary: str
    measures: dict[str, Any] = field(repr=False)  # the content of evaluation.json
    notes: tuple[str, ...]
    details: "Evaluation" = field(repr=False)  # internal


def read_scada(scada: Sources, *, config: Config = None) -> pd.DataFrame:
    """Read a SCADA export into one table, as `rotorwatch convert` does. Nothing is cleaned.

    The columns get their signals' names. So with a `config` that maps columns, give `scan` the
    files and not this table.

    Args:
        scada: A path or a DataFrame, or a list of them.
        config: The path of a farm.yaml, or its content. By default all is inferred.

    Returns:
        The columns `turbine`, `time` (UTC) and one for each signal. The table's `attrs["notes"]`
        tell what was assumed or passed over.
    """
    read = reading.read_scada(listed(scada), as_config(config), keep_other=True)
    table = pd.concat(turbine_tables(read), ignore_index=True)
    table.attrs["notes"] = read.notes
    return table


def turbine_tables(scada: reading.Scada) -> Iterator[pd.DataFrame]:
    """That table a turbine at a time, so that the farm need not fit in memory."""
    for turbine, samples in scada.turbines.items():
        table = samples.reset_index()
        table.insert(0, "turbine", turbine)
        yield table


def plan(
    scan: ScanResult | str | Path,
    *,
    weather: reading.Source | None = None,
    config: Config = None,
    start: str | date | None = None,
    site: str | None = None,
    findings: str | Path | None = None,
    booked: str | Path | None = None,
) -> PlanResult:
    """Plan the work on the open alerts of a scan, or of its folder, at the least expected cost.

    Args:
        scan: The result of `scan`, or the folder that it was written to.
        weather: A forecast of wind and waves. Without it, the farm's own wind history is used.
        config: A configuration whose `maintenance` replaces that of the scan.
        start: The plan's first day. By default it is the day after the data ends.
        site: `onshore` or `offshore`, in place of the configured site.
        findings: A file of what inspections found.
        booked: An earlier plan.csv. The jobs that are marked in its column `booked` stay put.

    Returns:
        The jobs with their days, vessels and costs.

    Example:
        >>> rotorwatch.plan(result, site="onshore").jobs[["turbine", "action", "start"]]
    """
    from rotorwatch.planning.planner import plan_maintenance

    state, forecast, notes = planning_inputs(scan, weather, config, site, findings, booked)
    made = plan_maintenance(state, forecast, _first_day(start))
    made = replace(made, notes=(*notes, *made.notes))
    jobs = pd.DataFrame(map(vars, made.jobs), columns=[each.name for each in fields(PlannedJob)])
    notes = (*made.warnings, *made.notes)
    return PlanResult(jobs, made.summary, made.expected_cost_eur, notes, made, state.config.name)


def planning_inputs(
    scan: ScanResult | str | Path,
    weather: reading.Source | None,
    config: Config,
    site: str | None,
    findings: str | Path | None,
    booked: str | Path | None,
) -> tuple["FarmState", pd.DataFrame | None, tuple[str, ...]]:
    """The farm's state, the forecast and the notes on reading it, from the arguments of `plan`."""
    from rotorwatch.planning.planner import FarmState
    from rotorwatch.planning.scan_folder import read_farm_state
    from rotorwatch.planning.site_files import with_bookings, with_findings
    from rotorwatch.reading.weather import read_weather

    if isinstance(scan, ScanResult):
        state = FarmState(scan.config, scan.scores.hours[-1] + HOUR, scan.assessments, scan.wind)
    else:
        state = read_farm_state(Path(scan))
    if config is not None:
        changed = state.config.model_copy(update={"maintenance": as_config(config).maintenance})
        state = replace(state, config=changed)
    if site is not None:
        content = state.config.model_dump()
        content["maintenance"] |= {"site": site, "site_assumed": False}
        state = replace(state, config=parse_config(content, "site"))
    forecast, notes = (
        (None, ()) if weather is None else read_weather(weather, state.config.timezone)
    )
    for path, apply in ((findings, with_findings), (booked, with_bookings)):
        if path is not None:
            state, more = apply(state, Path(path))
            notes = (*notes, *more)
    return state, forecast, notes


def _first_day(start: str | date | None) -> date | None:
    try:
        return None if start is None else date.fromisoformat(str(start)[:10])
    except ValueError:
        raise InputError(f"start: {start!r} is not a date; write it as 2024-05-01.") from None


def evaluate(
    scada: Sources,
    *,
    failures: Sources | None = None,
    status: Sources | None = None,
    config: Config = None,
    train_until: str | date | None = None,
    cases: int | None = None,
    injection_seed: int | None = None,
    costs: str | Path | None = None,
    leave_one_out: bool = False,
    on_progress: OnProgress = silent,
) -> EvaluationResult:
    """Train as `scan` does, and measure how many injected and logged faults are found, how early.

    Args:
        scada: As for `scan`.
        failures: As for `scan`.
        status: As for `scan`.
        config: As for `scan`.
        train_until: As for `scan`.
        cases: How many faults of each shape and size to inject.
        injection_seed: Chooses where and when they are injected.
        costs: A file with the cost of a replacement, a repair and an inspection, by component.
        leave_one_out: Also test each turbine on a model that was trained without it.
        on_progress: As for `scan`.

    Returns:
        A summary, and every figure of evaluation.json.
    """
    from rotorwatch.evaluation import evaluate as evaluation
    from rotorwatch.evaluation.costs import read_costs
    from rotorwatch.evaluation.faults import REPORT_SEED
    from rotorwatch.evaluation.tables import headline

    if failures is None and (costs or leave_one_out):
        raise InputError("--costs and --leave-one-out are about logged failures; give --failures.")
    cases = evaluation.CASES if cases is None else cases
    seed = REPORT_SEED if injection_seed is None else injection_seed
    if cases < 1 or seed < 0:
        raise InputError("cases must be 1 or more, and injection_seed 0 or more.")
    config = as_config(config)
    prices = read_costs(Path(costs), config) if costs else None
    farm = read_and_clean(scada, failures, status, config, train_until, on_progress)
    found = evaluation.evaluate(
        farm, cases=cases, seed=seed, costs=prices, leave_out=leave_one_out, on_progress=on_progress
    )
    measures = json.loads(to_json(found, inf_nan_mode="null"))
    return EvaluationResult(headline(found), measures, found.notes, found)


def write_results(result: ScanResult | PlanResult | EvaluationResult, folder: str | Path) -> None:
    """Write the report and the other files that the command of the same name writes to --out.

    Args:
        result: From `scan`, `plan` or `evaluate`.
        folder: It is created if needed, and files with the same names are replaced.
    """
    if isinstance(result, ScanResult):
        from rotorwatch.report.files import write_scan

        write_scan(result, Path(folder))
    elif isinstance(result, PlanResult):
        from rotorwatch.report.plan_files import write_plan

        write_plan(result.details, result.farm, Path(folder))
    else:
        from rotorwatch.evaluation.files import write_evaluation

        write_evaluation(result.details, Path(folder))
