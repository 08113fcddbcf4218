"""The one exception root."""


class RotorwatchError(Exception):
    """Base of every error that Rotorwatch raises on purpose."""


class InputError(RotorwatchError):
    """Bad input or usage. The message names the place, the cause and what to do."""


class TooLittleDataError(InputError):
    """The record is too short to train a model on."""
