"""Celery on Redis. A message only wakes a worker: the work itself is on record in the database."""

import logging
import ssl
import threading
import time

import redis
from celery import Celery
from kombu import Connection
from kombu.exceptions import KombuError

from rotorwatch.errors import InputError
from rotorwatch_services.runtime import Queue
from rotorwatch_services.settings import Settings

log = logging.getLogger(__name__)

# Redis hands a task to a second worker when the first has not acknowledged it in this time. The
# default, an hour, is less than training may take. A lost task does not wait for it, but for the
# tick.
_VISIBILITY_SECONDS = 24 * 3600
_SEND_TIMEOUTS = {"socket_connect_timeout": 1, "socket_timeout": 1}
_PAUSE_SECONDS = 2  # after a send has failed, so that a hundred more do not each wait in vain


def create_celery(settings: Settings) -> Celery:
    url = _redis_url(settings)
    app = Celery("rotorwatch", set_as_current=False)
    app.conf.update(
        broker_url=url,
        # Left alone, Celery would accept any certificate.
        broker_use_ssl=url.startswith("rediss:") and {"ssl_cert_reqs": ssl.CERT_REQUIRED},
        broker_transport_options={
            "global_keyprefix": _key_prefix(settings),
            "visibility_timeout": _VISIBILITY_SECONDS,
            "socket_connect_timeout": 10,
            "socket_timeout": 30,
            "socket_keepalive": True,
        },
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        accept_content=["json"],
        task_serializer="json",
        task_ignore_result=True,
        # Together: a busy worker holds no second task, which an idle one could be running.
        task_acks_late=True,
        worker_prefetch_multiplier=1,
        worker_cancel_long_running_tasks_on_connection_loss=False,
        worker_enable_remote_control=False,
    )
    return app


class CelerySender:
    """A runtime's `send`. While Redis is down it drops tasks, and says so once."""

    def __init__(self, settings: Settings) -> None:
        self._app = create_celery(settings)
        self._prefix = _key_prefix(settings)
        self._redis = redis.Redis.from_url(_redis_url(settings), **_SEND_TIMEOUTS)
        self._connection = self._connect()
        self._lock = threading.Lock()
        self._failed_at: float | None = None

    def __call__(self, queue: Queue, task: str, subject_id: int) -> None:
        with self._lock:
            if self._failed_at and time.monotonic() < self._failed_at + _PAUSE_SECONDS:
                return
            try:
                self._app.send_task(
                    task, [int(subject_id)], queue=queue, connection=self._connection, retry=False
                )
            except (KombuError, redis.RedisError, OSError) as error:
                if not self._failed_at:
                    log.warning("Redis is down; tasks will be sent later", extra={"cause": error})
                self._failed_at = time.monotonic()
                self._connection.collect()
                self._connection = self._connect()
            else:
                self._failed_at = None

    def depth(self, queue: Queue) -> int | None:
        """Tasks waiting, or None while Redis is down."""
        try:
            return int(self._redis.llen(self._prefix + queue))
        except redis.RedisError:
            return None

    def close(self) -> None:
        self._connection.release()
        self._redis.close()
        self._app.close()

    def _connect(self) -> Connection:
        return self._app.connection_for_write(transport_options=_SEND_TIMEOUTS | {"max_retries": 0})


def _key_prefix(settings: Settings) -> str:
    return f"rotorwatch:{settings.namespace}:" if settings.namespace else "rotorwatch:"


def _redis_url(settings: Settings) -> str:
    url = settings.redis_url.get_secret_value() if settings.redis_url else ""
    try:
        if not url.startswith(("redis://", "rediss://")):
            raise ValueError
        redis.ConnectionPool.from_url(url)  # parses it, without connecting
    except ValueError:
        raise InputError(
            "Set ROTORWATCH_REDIS_URL to an address like redis://:password@host:6379/0, "
            "or rediss://... for TLS."
        ) from None
    return url
