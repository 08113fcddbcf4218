"""Random expressions give what pandas gives, whose nullable booleans follow the same logic."""

import operator
from functools import reduce

import numpy as np
import pandas as pd
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from rotorwatch.detection.breaches.stage import find_breaches
from rotorwatch.detection.breaches.table import MET, NO_READING
from rotorwatch.farm.config import FarmConfig
from rotorwatch.farm.logs import STATUS_COLUMNS, typed_table
from tests.farms import START

RNG = np.random.default_rng(0)
TIMES = pd.date_range(START, periods=6 * 20, freq="10min", unit="us")
TURBINES = ["T1", "T2", "T3", "T4"]
# By signal, with a column for each turbine. Small whole numbers, so that they are often equal.
TABLES = {
    name: pd.DataFrame(RNG.integers(-2, 4, (len(TIMES), 4)), TIMES, TURBINES, dtype="float32").mask(
        RNG.random((len(TIMES), 4)) < 0.15
    )
    for name in "abc"
}
SAMPLES = {t: pd.DataFrame({name: its[t] for name, its in TABLES.items()}) for t in TURBINES}
LOGGED = pd.DataFrame(RNG.poisson(0.3, (len(TIMES), 4)), TIMES, TURBINES)
LOGGED.iloc[0] = 1
STATUS = pd.DataFrame(
    [
        (turbine, time + pd.Timedelta(minutes=n), "077", "", "info", "")
        for (time, turbine), times in LOGGED.stack().items()
        for n in range(times)
    ],
    columns=["turbine", "start", "code", "message", "severity", "component"],
).reindex(columns=typed_table([], STATUS_COLUMNS).columns)
COLUMNS = {name: {"signal": name, "quantity": "other"} for name in TABLES}
ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
COMPARE = {"<": "lt", "<=": "le", ">": "gt", ">=": "ge", "==": "eq", "!=": "ne"}


def finite(table):
    return table.astype("float32").mask(np.isinf(table))


def constant(number):
    return str(number), pd.DataFrame(number, TIMES, TURBINES, dtype="float32")


def counted(hours):
    return f'count("77", {hours})', finite(LOGGED.rolling(6 * hours, min_periods=1).sum())


def combined(symbol, left, right):
    return f"({left[0]} {symbol} {right[0]})", finite(ARITHMETIC[symbol](left[1], right[1]))


def extreme(name, terms):
    """Times 1, since a comparison would otherwise take it apart; another test covers that."""
    stacked = pd.concat([table for _, table in terms]).groupby(level=0)
    text = f"1 * {name}({', '.join(text for text, _ in terms)})"
    return f"({text})", stacked.agg(name).where(stacked.count() == len(terms))


def mean(term, hours):
    steps = round(6 * hours)
    rolling = term[1].rolling(steps, min_periods=-(-steps // 2))
    return f"mean({term[0]}, {hours})", finite(rolling.mean())


def peers(term):
    others = {name: term[1].drop(columns=name) for name in TURBINES}
    medians = {n: its.median(axis=1).where(its.count(axis=1) >= 2) for n, its in others.items()}
    return f"peers({term[0]})", finite(pd.DataFrame(medians))


def compared(symbol, left, right):
    truth = getattr(left[1], COMPARE[symbol])(right[1]).astype("boolean")
    return f"{left[0]} {symbol} {right[0]}", truth.mask(left[1].isna() | right[1].isna())


def compared_with_extreme(symbol, name, terms, right):
    needs_one = (name == "max") == (">" in symbol)
    each = (compared(symbol, term, right)[1] for term in terms)
    text = f"{name}({', '.join(text for text, _ in terms)}) {symbol} {right[0]}"
    return text, reduce(operator.or_ if needs_one else operator.and_, each)


def joined(word, left, right):
    return f"({left[0]} {word} {right[0]})", getattr(operator, f"{word}_")(left[1], right[1])


SIGNALS = st.sampled_from(list(TABLES.items()))
EXTREMES = st.sampled_from(["min", "max"])
NUMBERS = st.recursive(
    SIGNALS
    | st.builds(mean, SIGNALS, st.sampled_from([0.5, 1, 3]))
    | st.builds(counted, st.sampled_from([1, 4]))
    | st.builds(constant, st.sampled_from([-1, 0, 0.5, 2])),
    lambda inner: (
        st.builds(combined, st.sampled_from(list(ARITHMETIC)), inner, inner)
        | st.builds(extreme, EXTREMES, st.lists(inner, min_size=2, max_size=3))
        | inner.map(lambda term: (f"abs({term[0]})", term[1].abs()))
        | inner.map(lambda term: (f"(-({term[0]}))", -term[1]))
        | inner.filter(lambda term: "peers" not in term[0]).map(peers)
    ),
    max_leaves=4,
)
CONDITIONS = st.recursive(
    st.builds(compared, st.sampled_from(list(COMPARE)), NUMBERS, NUMBERS)
    | st.builds(
        compared_with_extreme,
        st.sampled_from(["<", "<=", ">", ">="]),
        EXTREMES,
        st.lists(NUMBERS, min_size=2, max_size=3),
        NUMBERS,
    ),
    lambda inner: (
        st.builds(joined, st.sampled_from(["and", "or"]), inner, inner)
        | inner.map(lambda term: (f"(not {term[0]})", ~term[1]))
    ),
    max_leaves=3,
)


@settings(derandomize=True, max_examples=150, deadline=None)
@given(CONDITIONS, st.sampled_from([0, 0.5, 1]))
def test_a_rule_is_true_known_and_met_in_the_same_hours(condition, for_hours):
    text, truth = condition
    rule = {"name": "Any", "when": text, "for_hours": for_hours}
    try:
        config = FarmConfig(columns=COLUMNS, rules=[rule])
    except ValidationError as error:
        assume("reads no signal" not in str(error))
        raise
    breaches = find_breaches(SAMPLES, STATUS, config, TIMES[::6])

    def hourly(flags):
        return flags.fillna(False).astype(int).resample("h").sum().to_numpy().T

    def held(known):
        steps = max(round(6 * for_hours), 1)
        return known.dropna().astype(int).rolling(steps).sum().eq(steps).reindex(TIMES)

    np.testing.assert_array_equal(breaches.steps[..., 0], hourly(truth))
    np.testing.assert_array_equal(breaches.state[..., 0] != NO_READING, hourly(truth.notna()) > 0)
    np.testing.assert_array_equal(breaches.state[..., 0] == MET, hourly(truth.apply(held)) > 0)
