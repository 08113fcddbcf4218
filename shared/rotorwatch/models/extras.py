"""Packages of the `models` extra, imported only by the models that need them."""

from importlib import import_module
from types import ModuleType

from rotorwatch.errors import InputError


def from_extra(module: str) -> ModuleType:
    try:
        return import_module(module)
    except (ImportError, OSError) as error:  # LightGBM raises the second without OpenMP
        raise InputError(
            f"This model needs {module.partition('.')[0]}, which cannot be imported ({error}). "
            "Install it with: pip install 'rotorwatch[models]'"
        ) from None
