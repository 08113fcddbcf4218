"""The language of a rule's `when`, parsed into a tree. Nothing here or later runs it as code.

From the loosest binding to the tightest: `or`, `and`, `not`, comparisons, `+ -`, `* /`, a sign.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import lru_cache
from typing import NamedTuple

MAX_CHARACTERS, MAX_TERMS, MAX_DEPTH = 2000, 100, 20
MAX_WINDOW_HOURS = 30 * 24
_LARGEST_NUMBER = 1e30  # float32 holds no more than 3e38

COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
FUNCTIONS = {
    "min": "min(a, b, ...)",
    "max": "max(a, b, ...)",
    "abs": "abs(a)",
    "mean": "mean(a, hours)",
    "peers": "peers(a)",
    "residual": "residual(signal)",
    "count": 'count("status code", hours)',
}
_LOGIC = ("and", "or", "not")
_TOKEN = re.compile(
    r"""(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?(?!\w))|(?P<name>\w+)
    |(?P<quoted>`[^`]+`)|(?P<text>"[^"]*"|'[^']*')|(?P<symbol>[<>=!]=|[-+*/<>(),])|(?P<other>\S)""",
    re.VERBOSE,
)
_HINTS = {
    "=": "write == to compare",
    "&": "write and",
    "|": "write or",
    "!": "write not",
    **dict.fromkeys("\"'`", "the quotes are not closed"),
}


class ExpressionError(ValueError):
    """What is wrong with an expression, and where."""

    def __init__(self, position: int, cause: str) -> None:
        super().__init__(f"at character {position + 1}, {cause}")


@dataclass(frozen=True)
class Term:
    """A node of the tree. Terms that mean the same are equal, wherever they were written."""

    form: str  # "number", "signal", "text", "negative", an operator or a function
    arguments: tuple["Term", ...] = ()
    number: float = 0  # its value, or the hours of a window
    name: str = ""  # of a signal or a status code
    start: int = field(default=0, compare=False)
    end: int = field(default=0, compare=False)

    @property
    def is_condition(self) -> bool:
        return self.form in COMPARISONS or self.form in _LOGIC

    @property
    def signals(self) -> tuple[str, ...]:
        """Those that it reads, in the order written."""
        return tuple(dict.fromkeys(t.name for t in self.walk() if t.form in ("signal", "residual")))

    @property
    def memory_hours(self) -> float:
        """How far back its windows reach, added up where one holds another."""
        window = self.number if self.form in ("mean", "count") else 0
        return window + max((each.memory_hours for each in self.arguments), default=0)

    def walk(self) -> Iterator["Term"]:
        """Itself and every term within it."""
        yield self
        for argument in self.arguments:
            yield from argument.walk()


@lru_cache(maxsize=1024)
def parse(text: str) -> Term:
    """Parse a condition such as `gearbox_oil_temperature > 70 and power > 500`.

    Args:
        text: The condition. Whether its signals exist is not checked.

    Returns:
        Its tree.

    Raises:
        ExpressionError: It is malformed, too large, or gives a number and not a truth.
    """
    if len(text) > MAX_CHARACTERS:
        raise ExpressionError(MAX_CHARACTERS, "the expression is too long; split the rule")
    term = _Parser(text).whole()
    if term.memory_hours > MAX_WINDOW_HOURS:
        raise ExpressionError(0, f"the windows add up to more than {MAX_WINDOW_HOURS} hours")
    return term


def written(signal: str) -> str:
    """A signal's name as an expression needs it: in backticks, unless it is a plain word."""
    token = _TOKEN.fullmatch(signal)
    return signal if token and token.lastgroup == "name" and signal not in _LOGIC else f"`{signal}`"


def nearest(name: str, names: Iterable[str]) -> str:
    """The one of `names` that is most like `name`; empty if there are none."""
    by_lower_case = {each.lower(): each for each in names}
    matches = get_close_matches(name.lower(), by_lower_case, n=1, cutoff=0)
    return by_lower_case[matches[0]] if matches else ""


class _Token(NamedTuple):
    kind: str
    text: str
    start: int

    @property
    def end(self) -> int:
        return self.start + len(self.text)


class _Parser:
    def __init__(self, text: str) -> None:
        self._tokens = [_Token(str(m.lastgroup), m[0], m.start()) for m in _TOKEN.finditer(text)]
        self._tokens.append(_Token("end", "", len(text)))
        self._at = self._terms = self._depth = 0

    def whole(self) -> Term:
        term = self._either()
        if self._next.kind != "end":
            raise self._unexpected("an operator or the end")
        return _condition(term)

    @property
    def _next(self) -> _Token:
        return self._tokens[self._at]

    def _take(self, *texts: str) -> _Token | None:
        if (token := self._next).text not in texts:
            return None
        self._at += 1
        return token

    def _unexpected(self, wanted: str) -> ExpressionError:
        token = self._next
        if token.kind == "end":
            return ExpressionError(token.start, f"the expression ends where {wanted} is expected")
        hint = _HINTS.get(token.text, f"expected {wanted}")
        if token.text.lower() in _LOGIC and not token.text.islower():
            hint = f"write {token.text.lower()}"
        return ExpressionError(token.start, f"{token.text!r} is not allowed here; {hint}")

    def _term(
        self, form: str, start: int, *arguments: Term, number: float = 0, name: str = ""
    ) -> Term:
        """A term that ends with the last token taken."""
        self._terms += 1
        if self._terms > MAX_TERMS:
            raise ExpressionError(start, f"there are more than {MAX_TERMS} terms; split the rule")
        return Term(form, arguments, number, name, start, self._tokens[self._at - 1].end)

    def _deeper(self) -> None:
        self._depth += 1
        if self._depth > MAX_DEPTH:
            raise ExpressionError(self._next.start, f"it is nested over {MAX_DEPTH} deep")

    def _either(self) -> Term:
        self._deeper()
        start, term = self._next.start, self._both()
        while self._take("or"):
            term = self._term("or", start, _condition(term), _condition(self._both()))
        self._depth -= 1
        return term

    def _both(self) -> Term:
        start, term = self._next.start, self._negation()
        while self._take("and"):
            term = self._term("and", start, _condition(term), _condition(self._negation()))
        return term

    def _negation(self) -> Term:
        if not (token := self._take("not")):
            return self._comparison()
        self._deeper()
        term = self._term("not", token.start, _condition(self._negation()))
        self._depth -= 1
        return term

    def _comparison(self) -> Term:
        """`3 < a < 5` means `3 < a and a < 5`."""
        start, left, chain = self._next.start, self._sum(), None
        while token := self._take(*COMPARISONS):
            right = _number(self._sum())
            term = self._term(token.text, start, _number(left), right)
            chain, left = self._term("and", start, chain, term) if chain else term, right
        return chain or left

    def _sum(self) -> Term:
        start, term = self._next.start, self._product()
        while token := self._take("+", "-"):
            term = self._term(token.text, start, _number(term), _number(self._product()))
        return term

    def _product(self) -> Term:
        start, term = self._next.start, self._signed()
        while token := self._take("*", "/"):
            term = self._term(token.text, start, _number(term), _number(self._signed()))
        return term

    def _signed(self) -> Term:
        sign = self._take("-", "+")
        term = self._atom()
        if sign is None or sign.text == "+":
            return _number(term) if sign else term
        if term.form == "number":
            return self._term("number", sign.start, number=-term.number)
        return self._term("negative", sign.start, _number(term))

    def _atom(self) -> Term:
        if self._take("("):
            term = self._either()
            if not self._take(")"):
                raise self._unexpected("a closing bracket")
            return term
        kind, text, start = self._next
        if kind not in ("number", "name", "quoted", "text") or text in _LOGIC:
            raise self._unexpected("a signal, a number or a function")
        self._at += 1
        if kind == "number":
            if float(text) > _LARGEST_NUMBER:
                raise ExpressionError(start, f"the number {text} is too large")
            return self._term("number", start, number=float(text))
        if kind != "name":
            return self._term("text" if kind == "text" else "signal", start, name=text[1:-1])
        return (
            self._call(text, start) if self._take("(") else self._term("signal", start, name=text)
        )

    def _call(self, function: str, start: int) -> Term:
        if function not in FUNCTIONS:
            like = nearest(function, FUNCTIONS)
            raise ExpressionError(start, f"{function!r} is no function; the nearest is {like}")
        arguments = [self._either()]
        while self._take(","):
            arguments.append(self._either())
        if not self._take(")"):
            raise self._unexpected("a comma or a closing bracket")
        match function, arguments:
            case ("min" | "max", [_, _, *_]) | ("abs", [_]):
                return self._term(function, start, *map(_number, arguments))
            case "peers", [inner]:
                if any(term.form == "peers" for term in inner.walk()):
                    raise ExpressionError(start, "peers cannot stand within peers")
                return self._term(function, start, _number(inner))
            case "mean", [inner, hours]:
                return self._term(function, start, _number(inner), number=_hours(hours))
            case "residual", [Term("signal") as signal]:
                return self._term(function, start, name=signal.name)
            case "count", [Term("text") as code, hours] if code.name.strip():
                return self._term(function, start, name=code.name.strip(), number=_hours(hours))
        raise ExpressionError(start, f"write it as {FUNCTIONS[function]}")


def _number(term: Term) -> Term:
    if term.form == "text":
        raise ExpressionError(
            term.start, "quotes are for a status code in count; put a signal's name in `backticks`"
        )
    if term.is_condition:
        raise ExpressionError(term.start, "a number is expected, and this is true or false")
    return term


def _condition(term: Term) -> Term:
    if not term.is_condition:
        raise ExpressionError(term.start, "this is not true or false; compare it, as in power > 0")
    return term


def _hours(term: Term) -> float:
    if term.form != "number" or not 0 < term.number <= MAX_WINDOW_HOURS:
        raise ExpressionError(
            term.start, f"give hours as a number over 0, up to {MAX_WINDOW_HOURS}"
        )
    return term.number
