"""Logs as one JSON object a line, on standard error."""

import logging

import structlog


def configure_logging() -> None:
    """For our loggers and our libraries'. What is passed as `extra` becomes fields."""
    handler = logging.StreamHandler()
    handler.setFormatter(
        structlog.stdlib.ProcessorFormatter(
            foreign_pre_chain=[
                structlog.processors.TimeStamper(fmt="iso", key="time"),
                structlog.stdlib.add_log_level,
                structlog.stdlib.add_logger_name,
                structlog.contextvars.merge_contextvars,
                structlog.stdlib.ExtraAdder(),
            ],
            processors=[
                structlog.stdlib.ProcessorFormatter.remove_processors_meta,
                structlog.processors.format_exc_info,
                structlog.processors.EventRenamer("message"),
                structlog.processors.JSONRenderer(default=str),
            ],
        )
    )
    logging.basicConfig(level=logging.INFO, handlers=[handler], force=True)
    logging.captureWarnings(True)
    # httpx would log each webhook's address, which may hold a token.
    for chatty in ("alembic", "celery", "httpx"):
        logging.getLogger(chatty).setLevel(logging.WARNING)
