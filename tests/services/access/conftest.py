from tests.services.console.conftest import admin, provider, real_hasher, settings, visitor

__all__ = ["admin", "provider", "real_hasher", "settings", "visitor"]
