"""Models by name, ours and those of installed packages. Each is imported only when asked for."""

from importlib import import_module
from importlib.metadata import entry_points
from inspect import isabstract
from typing import Any

from rotorwatch.errors import InputError
from rotorwatch.farm.settings import ModelSettings
from rotorwatch.models.base import Model

_GROUP = "rotorwatch.models"
_BUILT_IN = {
    "masked-autoencoder": "masked_autoencoder:MaskedAutoencoder",
    "autoencoder": "autoencoder:Autoencoder",
    "linear": "linear:Linear",
    "fleet-median": "fleet_median:FleetMedian",
    "elastic-net": "fleet_regression:ElasticNet",
    "ensemble": "fleet_regression:Ensemble",
    "lstm-autoencoder": "lstm_autoencoder:LstmAutoencoder",
    "conditional-lstm-autoencoder": "conditional_lstm_autoencoder:ConditionalLstmAutoencoder",
    "cgan": "cgan:Cgan",
    "lstm": "lstm:Lstm",
}
_WITHOUT_TORCH = {"linear", "fleet-median", "elastic-net", "ensemble"}


def uses_torch(name: str) -> bool:
    """Whether the model of this name is one of our networks. A plug-in sees to its own device."""
    return name in _BUILT_IN.keys() - _WITHOUT_TORCH


def model_names() -> list[str]:
    return [*_BUILT_IN, *sorted(entry_points(group=_GROUP).names - _BUILT_IN.keys())]


def create_model(settings: ModelSettings) -> Model[Any]:
    """An unfitted model. A plug-in cannot take the name of one of ours."""
    if settings.name in _BUILT_IN:
        module, name = _BUILT_IN[settings.name].split(":")
        model_type = getattr(import_module(f"rotorwatch.models.{module}"), name)
    else:
        model_type = _plug_in(settings.name)
    return model_type(settings.params, settings.seed)


def _plug_in(name: str) -> type[Model[Any]]:
    offered = {point.value: point for point in entry_points(group=_GROUP, name=name)}
    if not offered:
        raise InputError(f"There is no model {name!r}; choose one of {', '.join(model_names())}.")
    if len(offered) > 1:
        raise InputError(
            f"The model {name!r} is offered by {' and '.join(sorted(offered))}; uninstall one."
        )
    [(target, point)] = offered.items()
    try:
        model_type = point.load()
    except Exception as error:  # another's code can fail in any way
        raise InputError(
            f"The model {name!r} ({target}) cannot be loaded: {error!r}. Reinstall its package."
        ) from error
    if not (
        isinstance(model_type, type)
        and issubclass(model_type, Model)
        and not isabstract(model_type)
        and hasattr(model_type, "params_type")
        and getattr(model_type, "name", None) == name
    ):
        raise InputError(
            f"The model {name!r} ({target}) must be a subclass of rotorwatch.models.plugin.Model "
            f"with name = {name!r}, params_type, fit_weights and predict_expected."
        )
    return model_type
