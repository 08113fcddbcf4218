"""The file that tells the poller which PI tags to read."""

from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple, Self

import yaml
from pydantic import Field, ValidationError, field_validator, model_validator

from rotorwatch.errors import InputError
from rotorwatch.farm.config_file import describe
from rotorwatch.farm.section import Section

_TURBINE = "{turbine}"


class Tag(NamedTuple):
    turbine: str
    column: str
    path: str


class TagFile(Section):
    url: str
    ca_bundle: Path | None = None
    start: datetime
    turbines: tuple[str, ...] = ()
    tags: dict[str, str | dict[str, str]] = Field(min_length=1)
    as_recorded: bool = False
    every_minutes: float = Field(10, gt=0, le=1440)
    overlap_hours: float = Field(6, ge=0, le=8760)
    # PI archives a steady value every 8 hours unless its CompMax was changed.
    max_gap_hours: float = Field(8.5, gt=0, le=8760)
    # 150,000 is the server's default limit. A page may begin with two values already seen.
    page_size: int = Field(10_000, ge=3, le=150_000)

    @field_validator("start")
    @classmethod
    def _zoned(cls, start: datetime) -> datetime:
        if not 1990 <= start.year <= datetime.now(UTC).year + 1:
            raise ValueError("give a date such as 2024-01-31")
        return start.astimezone(UTC) if start.tzinfo else start.replace(tzinfo=UTC)

    @model_validator(mode="after")
    def _usable_tags(self) -> Self:
        for column, paths in self.tags.items():
            if column in ("turbine", "time"):
                raise ValueError(f"a column cannot be named {column!r}")
            if not paths or (isinstance(paths, str) and not self.turbines):
                raise ValueError(f"{column!r} names no turbine; list them under turbines")
            if isinstance(paths, str) and len(self.turbines) > 1 and _TURBINE not in paths:
                raise ValueError(f"{column!r} needs {_TURBINE} in its path, or a path per turbine")
        for tag in self.expanded():
            if not tag.path.startswith("\\\\"):
                raise ValueError(
                    rf"{tag.path} is no PI path; write '\\server\tag', in single quotes"
                )
        return self

    def expanded(self) -> list[Tag]:
        """A tag for each turbine and column."""
        return [
            Tag(turbine, column, path.replace(_TURBINE, turbine))
            for column, paths in self.tags.items()
            for turbine, path in (
                dict.fromkeys(self.turbines, paths) if isinstance(paths, str) else paths
            ).items()
        ]


def load_tags(path: Path) -> TagFile:
    try:
        # Everything as text, or a turbine 010 would become the number 8.
        tags = TagFile.model_validate(yaml.load(path.read_bytes(), yaml.BaseLoader))
    except yaml.YAMLError as error:
        raise InputError(f"{path}: not valid YAML: {' '.join(str(error).split())}") from None
    except ValidationError as error:
        raise InputError(f"{path}: {describe(error)}") from None
    return tags.model_copy(update={"ca_bundle": tags.ca_bundle and path.parent / tags.ca_bundle})
