"""Rules, names and reasons among learned arrays: JSON as bytes, which safetensors can hold."""

import json
from typing import Any

import numpy as np

from rotorwatch.models.base import Weights

_KEY = "header.json"


def with_header(**content: object) -> Weights:
    return {_KEY: np.frombuffer(json.dumps(content).encode(), np.uint8)}


def header(learned: Weights) -> dict[str, Any]:
    """The reverse of `with_header`. Its entry `lacking`, if any, says why nothing was learned."""
    if _KEY not in learned:
        return {"lacking": "Nothing has been learned yet."}
    return json.loads(learned[_KEY].tobytes())
