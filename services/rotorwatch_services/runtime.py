"""What every task and route is handed: the database, and a way to send tasks."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, get_args

from sqlalchemy import Engine

from rotorwatch_services.settings import Settings

Queue = Literal["ingestion", "cleaning", "inference", "anomaly_filter", "diagnosis"]
QUEUES: tuple[Queue, ...] = get_args(Queue)

# (queue, task name, id). Called after the commit. It never raises and promises nothing: all work
# is on record in the database first, and the scheduler's tick sends again what was lost.
Send = Callable[[Queue, str, int], None]


@dataclass(frozen=True)
class Runtime:
    settings: Settings
    engine: Engine
    send: Send
