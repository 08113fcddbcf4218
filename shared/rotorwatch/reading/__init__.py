"""Files and payloads to canonical tables."""

from rotorwatch.reading.failures import read_failures
from rotorwatch.reading.log import Log
from rotorwatch.reading.scada import Scada
from rotorwatch.reading.scada_reader import read_scada
from rotorwatch.reading.sources import Payload, Source
from rotorwatch.reading.status import read_status

__all__ = ["Log", "Payload", "Scada", "Source", "read_failures", "read_scada", "read_status"]
