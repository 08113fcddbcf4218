"""Settings of the services, from ROTORWATCH_* environment variables."""

from pathlib import Path

from pydantic import Field, HttpUrl, SecretStr, ValidationError, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from rotorwatch.errors import InputError
from rotorwatch_services.addresses import OutgoingHosts


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="ROTORWATCH_", env_ignore_empty=True)

    database_url: SecretStr | None = Field(
        None,
        description="`postgresql://` or `postgres://`, with any libpq options, such as "
        "`?sslmode=verify-full`. Unset: SQLite in the data folder.",
    )
    redis_url: SecretStr | None = Field(
        None,
        description="`redis://`, or `rediss://` with the certificate checked. Unset: `serve` runs "
        "the tasks and the schedule.",
    )
    namespace: str | None = Field(
        None,
        pattern=r"^[a-z0-9][a-z0-9_-]{0,62}$",
        description="Schema and key prefix, for releases that share PostgreSQL or Redis.",
    )
    data_dir: Path = Field(Path("rotorwatch-data"), description="The data folder.")
    admin_key: SecretStr | None = Field(
        None, description="An API key with the admin role on every farm."
    )
    public_url: str | None = Field(
        None,
        description="The console's address as a browser reaches it, for links. Unset: the address "
        "at which whoever asked for the link, or added the channel, reached it.",
    )
    max_body_mib: int = Field(
        128,
        ge=1,
        le=400,
        description="One upload, as sent and as unpacked. A row of PostgreSQL holds 1 GB.",
    )
    parallel_uploads: int = Field(
        2,
        ge=1,
        description="Parsed at once by one API process. Each takes several times its size in "
        "memory.",
    )
    tick_seconds: float = Field(
        15, gt=0, description="How often schedules are checked, and lost tasks sent again."
    )
    webhook_timeout_seconds: float = Field(
        15, gt=0, le=120, description="For one attempt, start to end."
    )
    outgoing_hosts: str = Field(
        "",
        description="The only hosts that channels and webhooks may call: names, `*.domains` and "
        "networks. Empty: any.",
    )

    @field_validator("outgoing_hosts")
    @classmethod
    def _list_of_hosts(cls, text: str) -> str:
        OutgoingHosts.parse(text)
        return text

    @field_validator("public_url")
    @classmethod
    def _plain_address(cls, text: str | None) -> str | None:
        if text is None:
            return None
        try:
            url = HttpUrl(text)
        except ValidationError:
            raise ValueError("give an address such as https://rotorwatch.example.com") from None
        if url.username or url.password or url.query is not None or url.fragment is not None:
            raise ValueError("the address must have no user, password, query or fragment")
        return str(url).rstrip("/")


def load_settings(**overrides: object) -> Settings:
    """The environment, with any flags that were given laid over it."""
    try:
        return Settings(**{k: v for k, v in overrides.items() if v is not None})  # type: ignore[arg-type]
    except ValidationError as error:
        problems = (f"ROTORWATCH_{str(e['loc'][0]).upper()}: {e['msg']}" for e in error.errors())
        raise InputError("; ".join(problems)) from None
