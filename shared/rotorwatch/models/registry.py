"""Models by name. Each is imported only when it is asked for."""

from importlib import import_module
from typing import Any

from rotorwatch.errors import InputError
from rotorwatch.farm.settings import ModelSettings
from rotorwatch.models.base import Model

_BUILT_IN = {
    "masked-autoencoder": "masked_autoencoder:MaskedAutoencoder",
    "autoencoder": "autoencoder:Autoencoder",
    "linear": "linear:Linear",
}


def model_names() -> list[str]:
    return list(_BUILT_IN)


def create_model(settings: ModelSettings) -> Model[Any]:
    """An unfitted model."""
    if settings.name not in _BUILT_IN:
        raise InputError(
            f"There is no model {settings.name!r}; choose one of {', '.join(model_names())}."
        )
    module, name = _BUILT_IN[settings.name].split(":")
    model_type = getattr(import_module(f"rotorwatch.models.{module}"), name)
    return model_type(settings.params, settings.seed)
