"""A scan's output folder."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from rotorwatch.assessment.assessment import COLUMNS, columns
from rotorwatch.assessment.records import write_assessments
from rotorwatch.detection.alerts.alert import alerts_table
from rotorwatch.detection.model_file import dump_detector
from rotorwatch.detection.scoring.scores import Scores
from rotorwatch.farm.config_file import dump_config
from rotorwatch.parallel import meanwhile
from rotorwatch.planning.scan_folder import write_wind
from rotorwatch.report.csv_file import write_csv
from rotorwatch.report.page import render_report
from rotorwatch.report.repairs.check import repairs_of_scan
from rotorwatch.report.repairs.table import repairs_table
from rotorwatch.scan import ScanResult


def write_scan(result: ScanResult, folder: Path, *, simulated: bool = False) -> None:
    """Write every output file of a scan into `folder`."""
    folder.mkdir(parents=True, exist_ok=True)
    with meanwhile(lambda: _write_scores(result.scores, folder / "scores.parquet")):
        _write_tables(result, folder)
        repairs = repairs_of_scan(result)
        write_csv(repairs_table(repairs), folder / "repairs.csv")
        page = render_report(result, simulated=simulated, repairs=repairs)
        (folder / "report.html").write_text(page, encoding="utf-8")


def _write_tables(result: ScanResult, folder: Path) -> None:
    assessed = [columns(result.assessments.get(alert)) for alert in result.alerts]
    alerts = alerts_table(result.alerts)
    first = alerts.loc[:, :"peak_severity"]  # the columns of release 0.1.0 keep their places
    alerts = first.join(
        [pd.DataFrame(assessed, columns=COLUMNS), alerts.drop(columns=first.columns)]
    )
    write_csv(alerts, folder / "alerts.csv")
    write_assessments(result.assessments, folder)
    write_csv(result.energy, folder / "energy.csv")
    write_csv(result.changes, folder / "changes.csv")
    write_csv(result.stops, folder / "stops.csv")
    write_csv(result.availability, folder / "availability.csv")
    timeline = result.timeline.copy(deep=False)
    timeline.attrs["doubts"] = result.doubts  # for the owner's report
    timeline.to_parquet(folder / "timeline.parquet", index=False)
    write_csv(result.quality, folder / "quality.csv")
    (folder / "farm.yaml").write_text(dump_config(result.config), encoding="utf-8")
    result.health.to_parquet(folder / "health.parquet", index=False)
    write_wind(result.wind, folder)
    if result.detector:
        (folder / "model.safetensors").write_bytes(dump_detector(result.detector))


def _write_scores(scores: Scores, path: Path) -> None:
    """A turbine at a time, since the long table is several times the size of the arrays."""
    first = _score_rows(scores, 0)
    few_values = ["turbine", "signal", "component", "level", "filtered_level"]
    with pq.ParquetWriter(
        path,
        first.schema,
        use_dictionary=few_values,
        column_encoding={"time": "DELTA_BINARY_PACKED"},
        write_statistics=["turbine", "time"],
    ) as writer:
        writer.write_table(first)
        for t in range(1, len(scores.turbines)):
            writer.write_table(_score_rows(scores, t))


def _score_rows(scores: Scores, t: int) -> pa.Table:
    """A row for each hour and signal that was measured."""
    observed = np.ascontiguousarray(~np.isnan(scores.measured[t]))
    at = np.flatnonzero(observed)
    arrays = scores.measured, scores.expected, scores.level, scores.filtered_level
    measured, expected, *levels = (each[t].ravel().take(at, mode="clip") for each in arrays)
    s = np.tile(np.arange(len(scores.signals), dtype=np.int32), len(observed)).take(at, mode="clip")
    hours = scores.hours.tz_localize(None).to_numpy().repeat(observed.sum(axis=1))
    verdict = pa.py_buffer(np.packbits(~np.isnan(expected), bitorder="little"))
    components = list(scores.components)
    component_of = np.array([components.index(str(x.component)) for x in scores.signals], "i4")

    def named(positions: np.ndarray, names: list[str]) -> pa.Array:
        return pa.DictionaryArray.from_arrays(positions, pa.array(names, pa.string()), safe=False)

    def judged(values: np.ndarray) -> pa.Array:
        """Null without a verdict."""
        kind = pa.from_numpy_dtype(values.dtype)
        return pa.Array.from_buffers(kind, len(values), [verdict, pa.py_buffer(values)])

    return pa.table(
        {
            "turbine": named(np.zeros_like(s), [scores.turbines[t]]),
            "time": pa.array(hours.view(np.int64)).view(pa.timestamp(scores.hours.unit, "UTC")),
            "signal": named(s, [signal.signal for signal in scores.signals]),
            "component": named(component_of.take(s), components),
            "measured": measured,
            "expected": judged(expected),
            "residual": judged(measured - expected),
            "level": judged(levels[0]),
            "filtered_level": judged(levels[1]),
        }
    )
