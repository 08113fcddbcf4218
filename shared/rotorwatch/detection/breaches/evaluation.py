"""The value of an expression at each 10-minute step of one turbine.

A number that is unknown is NaN. A truth is TRUE, FALSE or UNKNOWN, and follows Kleene's logic:
`a or b` is true if either is, false if both are, and otherwise unknown.
"""

import math
import operator
from collections.abc import Callable
from functools import reduce

import numpy as np

from rotorwatch.arrays import Floats, Ints, trailing_mean
from rotorwatch.detection.breaches.recorded import STEPS_AN_HOUR
from rotorwatch.farm.expression import Term

FALSE, UNKNOWN, TRUE = -1, 0, 1  # so `and` is the minimum, `or` the maximum and `not` the negative

_ARITHMETIC: dict[str, Callable[..., Floats]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "negative": operator.neg,
    "abs": np.abs,
    "min": lambda *values: reduce(np.minimum, values),
    "max": lambda *values: reduce(np.maximum, values),
}


def steps_in(hours: float) -> int:
    """The 10-minute steps that fill so many hours; at least one."""
    return max(math.ceil(round(hours * STEPS_AN_HOUR, 1)), 1)


class Evaluation:
    """Works out terms, each once, however many rules share it.

    `read` gives the terms that come from outside: a signal, `residual`, `count` and `peers`.
    """

    def __init__(self, read: Callable[[Term], Floats], steps: int) -> None:
        self._read, self._steps = read, steps
        self._numbers: dict[Term, Floats] = {}

    def number(self, term: Term) -> Floats:
        """(step,) as float32. Do not write to it."""
        if term not in self._numbers:
            self._numbers[term] = self._worked_out(term)
        return self._numbers[term]

    def truth(self, term: Term) -> Ints:
        """(step,) of TRUE, FALSE and UNKNOWN."""
        match term.form, term.arguments:
            case "not", [inner]:
                return -self.truth(inner)
            case "and" | "or" as form, both:
                return (np.minimum if form == "and" else np.maximum)(*map(self.truth, both))
            case "==" | "!=" as form, both:
                a, b = map(self.number, both)
                equal = (a == b).view(np.int8) - ((a < b) | (a > b)).view(np.int8)
                return equal if form == "==" else -equal
        left, right = term.arguments
        exceeds = self._exceeds(left, right) if term.form in (">", "<=") else None
        exceeds = self._exceeds(right, left) if exceeds is None else exceeds
        return -exceeds if "=" in term.form else exceeds

    def _exceeds(self, left: Term, right: Term) -> Ints:
        """`max(a, b) > c` is taken as `a > c or b > c`, so one dead sensor hides no hot one."""
        if left.form in ("min", "max"):
            each = (self._exceeds(argument, right) for argument in left.arguments)
            return reduce(np.maximum if left.form == "max" else np.minimum, each)
        if right.form in ("min", "max"):
            each = (self._exceeds(left, argument) for argument in right.arguments)
            return reduce(np.minimum if right.form == "max" else np.maximum, each)
        a, b = self.number(left), self.number(right)
        return (a > b).view(np.int8) - (a <= b).view(np.int8)

    def _worked_out(self, term: Term) -> Floats:
        if term.form == "number":
            return np.broadcast_to(np.float32(term.number), self._steps)
        if term.form == "mean":
            steps, values = steps_in(term.number), self.number(term.arguments[0])
            return trailing_mean(values[:, None], steps, math.ceil(steps / 2))[:, 0]
        if term.form not in _ARITHMETIC:
            return self._read(term)
        with np.errstate(all="ignore"):
            values = _ARITHMETIC[term.form](*map(self.number, term.arguments))
        values[np.isinf(values)] = np.nan  # as from dividing by zero
        return values
