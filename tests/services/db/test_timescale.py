"""These run when ROTORWATCH_TEST_DATABASE_URL names a server with TimescaleDB."""

import numpy as np
import pandas as pd
import pytest
import sqlalchemy as sa

from rotorwatch_services.corrections import turbines
from rotorwatch_services.corrections.configure import delete_farm
from rotorwatch_services.db import database, tables
from rotorwatch_services.farms.records import turbines_of
from rotorwatch_services.farms.samples import StoredSamples, load_samples, merge_samples
from rotorwatch_services.settings import Settings
from tests.services.servers import compress_chunks
from tests.services.stepwise import Service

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
        for turbine_id in 1, 2:
            merge_samples(db, turbine_id, SLOTS, truth.drop(late).assign(wind_speed=-1))
    with engine.begin() as db:
        compress_chunks(db)
    with engine.begin() as db:
        assert merge_samples(db, 1, SLOTS, truth.loc[late]) == late[0]
    with engine.begin() as db:
        for turbine_id in 1, 2:
            assert merge_samples(db, turbine_id, SLOTS, truth) == TIMES[0]
    with engine.connect() as db:
        for turbine_id in 1, 2:
            stored = load_samples(db, turbine_id, SLOTS, TIMES[0], TIMES[-1])
            pd.testing.assert_frame_equal(stored, truth, check_freq=False)


@pytest.mark.parametrize("engine", [None], indirect=True)
def test_every_correction_works_on_compressed_turbine_years(engine, database_url):
    service = Service(Settings(database_url=database_url))
    rows = pd.DataFrame({"turbine": "T1", "time": TIMES.tz_localize(None), "power": 1000.0})
    others = pd.DataFrame({"power": 1.0}, TIMES)

    def compressed():
        """The stored farm, after which every chunk is compressed for the next step."""
        service.merge()
        service.ask(lambda db, _: compress_chunks(db))
        stored = service.ask(lambda db, farm: dict(StoredSamples(db, farm)))
        return {name: (len(own), own.index[0], own["power"].mean()) for name, own in stored.items()}

    def of_t2(change, *more):
        service.ask(
            lambda db, farm: change(db, farm, turbines_of(db, farm.id)["T2"].id, "me", *more)
        )

    service.ask(lambda db, _: merge_samples(db, 999, ["power"], others))  # another farm's
    service.post(pd.concat([rows, rows.assign(turbine="T2", power=500.0)]))
    right = compressed()
    wrong = service.post(rows.assign(power=7.0)[1:-1])
    assert compressed() != right
    service.delete_upload(wrong.id)
    assert compressed() == right
    service.configure(timezone="Asia/Tokyo")
    first = TIMES[0] - pd.Timedelta(hours=9)
    assert compressed() == {"T1": (120_000, first, 1000), "T2": (120_000, first, 500)}
    of_t2(turbines.merge_turbine, "T1")
    assert compressed() == {"T1": (120_000, first, 500)}
    service.ask(lambda db, farm: delete_farm(db, farm, "me", "north"))
    service.runtime.engine.dispose()
    with engine.connect() as db:
        counts = sa.select(tables.samples.c.turbine_id, sa.func.count()).group_by("turbine_id")
        assert db.execute(counts).all() == [(999, 120_000)]
