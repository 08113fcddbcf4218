import pytest

from rotorwatch.farm.config import FarmConfig
from rotorwatch.reading import Payload, read_scada


@pytest.fixture
def read():
    """Read texts or bytes as payloads; keywords are the farm's configuration."""

    def read(*contents, name="export.csv", media_type=None, config=None, **settings):
        payloads = [
            Payload(f"{n}/{name}", text.encode() if isinstance(text, str) else text, media_type)
            for n, text in enumerate(contents)
        ]
        return read_scada(payloads, config or FarmConfig(**settings))

    return read


@pytest.fixture
def cells():
    """What was read, as {(turbine, UTC time, signal): value} without the missing values."""

    def cells(scada):
        return {
            (turbine, f"{time:%Y-%m-%d %H:%M}", signal): round(float(value), 2)
            for turbine, frame in scada.turbines.items()
            for (time, signal), value in frame.stack().dropna().items()
        }

    return cells
