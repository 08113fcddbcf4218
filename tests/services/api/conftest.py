import pytest
from pydantic import SecretStr

from rotorwatch_services.runtime import Runtime
from rotorwatch_services.scheduler.embedded import Backlog
from tests.services.api.serving import ADMIN_KEY, serving


@pytest.fixture
def settings(settings):
    return settings.model_copy(update={"admin_key": SecretStr(ADMIN_KEY), "max_body_mib": 1})


@pytest.fixture
def idle(settings, engine):
    """A runtime whose tasks never run: nothing changes by itself, and no webhook is sent."""
    return Runtime(settings, engine, Backlog())


@pytest.fixture
def api(idle):
    """The admin's client of a real server that has the empty farm "north"."""
    with serving(idle) as client:
        client.put("/v1/farms/north", json={}).raise_for_status()
        yield client
