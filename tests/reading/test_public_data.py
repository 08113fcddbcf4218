import numpy as np
import pandas as pd
import pytest

from rotorwatch.errors import InputError
from rotorwatch.farm.config import FarmConfig
from rotorwatch.reading import read_failures, read_scada, read_status


def test_edp_is_read_whole_and_unchanged(public_data):
    scada = read_scada([public_data / "edp/scada"], FarmConfig())
    source = pd.read_parquet(public_data / "edp/scada/T06.parquet").sort_values("Timestamp")
    assert sum(map(len, scada.turbines.values())) == 289_343
    np.testing.assert_allclose(
        scada.turbines["T06"]["power"], source["Grd_Prod_Pwr_Avg"], rtol=1e-6
    )
    components = {s.component for s in scada.config.signals.values() if s.part != "unassigned"}
    assert components == {None, *FarmConfig().components} - {"main_bearing"}


@pytest.mark.parametrize("start", ["2016-01-01", "2017-06-05"])  # without and with idling
def test_edp_without_its_column_names_is_understood_from_its_values(public_data, start):
    table = pd.read_parquet(public_data / "edp/scada")
    codes = {name: f"c{n}" for n, name in enumerate(table.columns[2:], 1)}
    table = table[table["Timestamp"] >= start].rename(columns=codes)
    columns = read_scada([table], FarmConfig()).config.columns
    found = {name: columns[code].quantity for name, code in codes.items()}
    conditions = {
        kind: name for name, kind in found.items() if kind not in ("other", "temperature")
    }
    assert conditions.pop("power") in ("Grd_Prod_Pwr_Avg", "Prod_LatestAvg_TotActPwr")
    assert conditions.pop("wind_speed").startswith("Amb_WindSpeed")
    assert conditions == {
        "ambient_temperature": "Amb_Temp_Avg",
        "rotor_speed": "Rtr_RPM_Avg",
        "generator_speed": "Gen_RPM_Avg",
    }
    temperatures = [name for name, kind in found.items() if kind == "temperature"]
    assert len(temperatures) >= 21
    assert all("Temp" in name for name in temperatures)


def test_edps_logs_are_read_and_no_bare_message_is_a_forced_stop(public_data):
    failures = read_failures([public_data / "edp/failures.csv"], FarmConfig()).table
    published = read_failures(sorted(public_data.glob("edp/raw/*.xlsx")), FarmConfig()).table
    assert len(failures) == 28
    assert (failures["component"] != "").all()
    pd.testing.assert_frame_equal(failures, published)
    status = read_status([public_data / "edp/status.csv"], FarmConfig())
    assert status.table["turbine"].nunique() == 5
    assert status.rejected.empty
    assert not status.table["forced"].any()


@pytest.mark.parametrize(
    ("path", "turbines", "rows", "signal"),
    [
        ("edp/raw/T01_set0.csv", 1, 4477, "gearbox_oil_temperature"),
        ("formats/engie_scada.csv", 1, 9, "main_bearing_temperature"),
        ("formats/kelmarsh_edited.xlsx", 6, 864, "power"),
        ("formats/res_scada.parquet", 9, 3888, "power"),
        ("formats/siemens_flags.zip", 21, None, "wtc_ScInOper_timeon"),
    ],
)
def test_each_export_gives_all_its_rows(public_data, path, turbines, rows, signal):
    scada = read_scada([public_data / path], FarmConfig(), keep_other=True)
    assert len(scada.turbines) == turbines
    assert scada.rejected.empty
    assert rows in (None, sum(map(len, scada.turbines.values())))
    assert any(frame[signal].notna().any() for frame in scada.turbines.values())


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("care_b_event_info.csv", "event log"),
        ("greenbyte_status.csv", "event log"),
        ("care_b_feature_description.csv", "descriptions"),
        ("engie_signal_names.csv", "descriptions"),
        ("greenbyte_scada_header.csv", "no rows"),
    ],
)
def test_other_files_are_recognised_for_what_they_are(public_data, name, kind):
    with pytest.raises(InputError, match=kind):
        read_scada([public_data / "formats" / name], FarmConfig())
