"""Column types that mean the same on PostgreSQL and SQLite."""

from datetime import UTC, datetime

import pandas as pd
import sqlalchemy as sa
from sqlalchemy.dialects import postgresql


class UtcTime(sa.TypeDecorator[pd.Timestamp]):
    """Takes any zoned time, and gives a UTC Timestamp. SQLite itself keeps no zone."""

    impl = sa.DateTime(timezone=True)
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: sa.Dialect) -> datetime | None:
        if value is None or pd.isna(value):
            return None
        return pd.Timestamp(value).tz_convert(UTC).to_pydatetime(warn=False)

    def process_result_value(
        self, value: datetime | None, dialect: sa.Dialect
    ) -> pd.Timestamp | None:
        if value is None:
            return None
        return pd.Timestamp(value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC))


Id = sa.BigInteger().with_variant(sa.Integer(), "sqlite")  # only INTEGER counts up in SQLite
Readings = sa.LargeBinary().with_variant(postgresql.ARRAY(sa.REAL()), "postgresql")


def now() -> pd.Timestamp:
    return pd.Timestamp.now(UTC).as_unit("us")
