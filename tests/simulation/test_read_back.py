"""The written files need no configuration: the readers infer what the simulator meant."""

import pandas as pd
import pytest

from rotorwatch.farm.config import FarmConfig
from rotorwatch.reading import read_failures, read_scada, read_status
from rotorwatch.simulation import simulate
from rotorwatch.simulation.machine import MASS_OF
from rotorwatch.simulation.modes import MODES


@pytest.mark.parametrize("format", ["parquet", "csv"])
def test_scada_reads_back_with_its_values_and_components(tmp_path, format):
    farm = simulate(2, 20)
    farm.write(tmp_path, format)
    scada = read_scada([tmp_path / "scada"], FarmConfig())
    written = farm.scada("T02").set_index("time").drop(columns="turbine")

    assert list(scada.turbines) == farm.turbines
    for column in written:
        signal = scada.config.columns[column]
        meant = ("temperature", MASS_OF[column].component) if column in MASS_OF else (column, None)
        assert (signal.quantity, signal.component) == meant
        read = scada.turbines["T02"][column]  # the same name, so alerts match the truth table
        pd.testing.assert_series_equal(read, written[column], check_freq=False)


def test_logs_read_back_with_their_components_and_forced_outages(tmp_path):
    farm = simulate(3, 200, failure_rate=10)
    farm.write(tmp_path)
    failures = read_failures([tmp_path / "failures.csv"], FarmConfig(), farm.turbines).table
    status = read_status([tmp_path / "status.csv"], FarmConfig(), farm.turbines).table

    pd.testing.assert_frame_equal(failures.sort_values("time", ignore_index=True), farm.failures)
    assert status["severity"].value_counts().equals(farm.status["severity"].value_counts())
    assert status["forced"].sum() == (farm.status["iec_category"] == "Forced Outage").sum()
    components = dict(zip(status["code"], status["component"], strict=True))
    assert [components[str(mode.code)] for mode in MODES] == [mode.component for mode in MODES]
