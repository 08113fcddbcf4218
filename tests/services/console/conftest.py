import pytest
from pydantic import SecretStr

from rotorwatch_services.access import passwords
from tests.services.api.serving import ADMIN_KEY
from tests.services.console.provider import running_provider
from tests.services.console.visitors import QUICK_HASHER, Visitor


@pytest.fixture
def settings(settings):
    own = {"admin_key": SecretStr(ADMIN_KEY), "max_body_mib": 8, "webhook_timeout_seconds": 120}
    return settings.model_copy(update=own)


@pytest.fixture(autouse=True)
def real_hasher(monkeypatch):
    """Gives the server's own, which is slow on purpose, and puts a quick one in its place."""
    real = passwords._ARGON2
    monkeypatch.setattr(passwords, "_ARGON2", QUICK_HASHER)
    return real


@pytest.fixture
def provider(monkeypatch):
    """For the servers that start after it: ask for it before `api` or `visitor`."""
    with running_provider() as running:
        for name, value in running.environment().items():
            monkeypatch.setenv(name, value)
        yield running


@pytest.fixture
def visitor(api):
    """Not signed in."""
    with Visitor(api.base_url) as client:
        yield client


@pytest.fixture
def admin(visitor):
    assert visitor.sign_in(ADMIN_KEY).status_code == 303
    return visitor
