import pytest
from pydantic import SecretStr

from tests.services.api.serving import ADMIN_KEY
from tests.services.console.visitors import Visitor


@pytest.fixture
def settings(settings):
    return settings.model_copy(update={"admin_key": SecretStr(ADMIN_KEY), "max_body_mib": 8})


@pytest.fixture
def visitor(api):
    """Not signed in."""
    with Visitor(api.base_url) as client:
        yield client


@pytest.fixture
def admin(visitor):
    assert visitor.sign_in(ADMIN_KEY).status_code == 303
    return visitor
