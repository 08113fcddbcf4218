from tests.services.conftest import database_url, no_outside_settings, postgres, postgres_url

__all__ = ["database_url", "no_outside_settings", "postgres", "postgres_url"]
