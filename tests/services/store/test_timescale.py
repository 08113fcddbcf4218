"""These run when ROTORWATCH_TEST_DATABASE_URL names a server with TimescaleDB."""

import numpy as np
import pandas as pd
import pytest
import sqlalchemy as sa

from rotorwatch_services.settings import Settings
from rotorwatch_services.store import database
from rotorwatch_services.store.samples import load_samples, merge_samples

# More than the 100,000 rows that TimescaleDB lets one change decompress.
TIMES = pd.date_range("2020-01-01", periods=120_000, freq="10min", tz="UTC", unit="us")
SLOTS = ["power", "wind_speed"]


@pytest.fixture(params=[None, "north-sea"])
def engine(database_url, request):
    engine = database.connect(Settings(database_url=database_url, namespace=request.param))
    try:
        with engine.connect() as db:
            if "timescaledb" not in db.scalar(sa.text("SHOW shared_preload_libraries")):
                pytest.skip("no TimescaleDB; set ROTORWATCH_TEST_DATABASE_URL")
        database.upgrade(engine)
        yield engine
    finally:
        engine.dispose()


def test_late_and_corrected_data_enter_compressed_chunks(engine):
    values = np.arange(2 * len(TIMES), dtype=np.float32).reshape(-1, 2)
    truth = pd.DataFrame(values, TIMES.rename("time"), SLOTS)
    late = truth.index[5000:5100]
    with engine.begin() as db:
        jobs = "timescaledb_information.jobs WHERE hypertable_name = 'samples'"
        paused = f"SELECT proc_name, public.alter_job(job_id, scheduled => false) FROM {jobs}"
        assert db.scalars(sa.text(paused)).all() == ["policy_compression"]
    with engine.begin() as db:
        for turbine_id in 1, 2:
            merge_samples(db, turbine_id, SLOTS, truth.drop(late).assign(wind_speed=-1))
    with engine.begin() as db:
        db.exec_driver_sql("SELECT public.compress_chunk(c) FROM public.show_chunks('samples') c")
        states = "SELECT DISTINCT is_compressed FROM timescaledb_information.chunks"
        assert db.scalars(sa.text(states)).all() == [True]
    with engine.begin() as db:
        assert merge_samples(db, 1, SLOTS, truth.loc[late]) == late[0]
    with engine.begin() as db:
        for turbine_id in 1, 2:
            assert merge_samples(db, turbine_id, SLOTS, truth) == TIMES[0]
    with engine.connect() as db:
        for turbine_id in 1, 2:
            stored = load_samples(db, turbine_id, SLOTS, TIMES[0], TIMES[-1])
            pd.testing.assert_frame_equal(stored, truth, check_freq=False)
