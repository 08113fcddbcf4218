import pandas as pd
import pytest

from rotorwatch_services.access.keys import create_key
from rotorwatch_services.farms.records import get_farm, turbines_of
from rotorwatch_services.farms.samples import load_samples
from rotorwatch_services.scheduler.tasks import open_runtime
from rotorwatch_services.settings import Settings
from rotorwatch_services.uploads.merge import merge_batches
from tests.services.api.serving import ADMIN_KEY, serving


class Farm:
    """A farm name of one test's own, on the real API."""

    def __init__(self, runtime, http, name):
        self.runtime, self.http, self.name = runtime, http, name
        self.url, self.path = str(http.base_url), f"/v1/farms/{name}"
        self.flags = ["--url", self.url, "--farm", name]

    def create(self, **config):
        self.http.put(self.path, json=config).raise_for_status()

    def get(self, route=""):
        return self.http.get(self.path + route).raise_for_status().json()

    def key(self, role):
        with self.runtime.engine.begin() as db:
            return create_key(db, role, role, self.name)[1]

    def load(self, load):
        with self.runtime.engine.connect() as db:
            return load(db, get_farm(db, self.name).id)

    def samples(self):
        """All that is stored, by turbine and time."""
        merge_batches(self.runtime, self.load(lambda _, farm_id: farm_id))
        with self.runtime.engine.connect() as db:
            farm = get_farm(db, self.name)
            return pd.concat(
                {
                    name: load_samples(db, t.id, farm.slots, t.first_sample_at, t.last_sample_at)
                    for name, t in turbines_of(db, farm.id).items()
                }
            )


@pytest.fixture(scope="package")
def api(tmp_path_factory):
    settings = Settings(
        data_dir=tmp_path_factory.mktemp("api"),
        database_url=None,
        redis_url=None,
        admin_key=ADMIN_KEY,
        max_body_mib=1,
        tick_seconds=0.5,
    )
    with open_runtime(settings) as runtime, serving(runtime) as http:
        yield runtime, http


@pytest.fixture
def farm(api, tmp_path, monkeypatch):
    monkeypatch.setenv("ROTORWATCH_KEY", ADMIN_KEY)
    return Farm(*api, tmp_path.name)
