"""What a caller of the services can get wrong, besides bad input."""

from rotorwatch.errors import RotorwatchError


class NotFoundError(RotorwatchError):
    """There is no such farm, scan, alert or model."""


class ConflictError(RotorwatchError):
    """The request is sound, but not in the present state."""


class ForbiddenError(RotorwatchError):
    """The key is valid, but not for this farm or action."""


class TooLargeError(RotorwatchError):
    """An upload would take too much memory, and must be split."""
