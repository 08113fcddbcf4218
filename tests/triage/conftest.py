from tests.report.conftest import make_alert

__all__ = ["make_alert"]
