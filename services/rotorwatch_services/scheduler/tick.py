"""What is done every few seconds: start what is due, and send again what was lost."""

import logging
from pkgutil import resolve_name

from rotorwatch_services.runtime import Runtime

log = logging.getLogger(__name__)

# Each takes the runtime, and is harmless to run in two processes at once.
PARTS = (
    "rotorwatch_services.uploads.merge:recover",
    "rotorwatch_services.scheduler.scans:recover",
    "rotorwatch_services.tunings:recover",
    "rotorwatch_services.scheduler.cron:start_due_scans",
    "rotorwatch_services.notices.silence:check",
    "rotorwatch_services.alerts.escalation:end_snoozes",
    "rotorwatch_services.notices.deliveries:queue_digests",
    "rotorwatch_services.notices.deliveries:queue_reports",
    "rotorwatch_services.notices.deliveries:recover",
    "rotorwatch_services.scheduler.retention:prune",
)


def tick(runtime: Runtime) -> None:
    for part in PARTS:
        try:
            resolve_name(part)(runtime)
        except Exception:
            log.exception("Part of the tick failed", extra={"part": part})
