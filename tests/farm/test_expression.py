"""What a rule's `when` may hold, and what is said of the rest."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rotorwatch.errors import InputError
from rotorwatch.farm.config_file import dump_config, load_config, parse_config
from rotorwatch.farm.expression import ExpressionError, parse, written
from rotorwatch.farm.named import check_names
from rotorwatch.farm.ready_rules import ready_rules
from tests.farms import CONFIG, OIL


def configured(**sections):
    return parse_config(CONFIG.model_dump(exclude={"limits"}) | sections, "farm.yaml")


def test_operators_bind_as_in_arithmetic_and_logic():
    assert parse("not a > 1 or b < 2 and c - d - 2 * e >= -1") == parse(
        "(not (a > 1)) or ((b < 2) and (((c - d) - (2 * e)) >= (-1)))"
    )
    assert parse("a - b - c > 0") != parse("a - (b - c) > 0")
    assert parse("3 < a <= 5") == parse("3 < a and a <= 5")


@pytest.mark.parametrize("name", ["Öltemp", "Oil pressure (bar)", "1st_bearing", "12", "or", "1e3"])
def test_any_signal_can_be_written(name):
    assert parse(f"{written(name)} > 1").signals == (name,)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "character 1, the expression ends"),
        ("a >", "character 4, the expression ends"),
        ("a = 1", "character 3, '=' is not allowed here; write =="),
        ("a > 1 && b > 1", "character 7, '&' is not allowed here; write and"),
        ("a > 1 AND b > 1", "character 7, 'AND' is not allowed here; write and"),
        ("a > 1,5", "character 6"),
        ("(a > 1", "closing bracket"),
        ("a + 1", "not true or false"),
        ("a > 1 and b", "character 11, this is not true or false"),
        ("(a > 1) + 1 > 1", "a number is expected"),
        ("maximum(a, b) > 1", "'maximum' is no function; the nearest is max"),
        ("max(a) > 1", r"write it as max\(a, b"),
        ("mean(a, b) > 1", "character 9, give hours"),
        ("mean(a, 721) > 1", "give hours"),
        ("mean(mean(a, 400), 400) > 1", "add up to more than 720"),
        ("peers(peers(a)) > 1", "within peers"),
        ("residual(a + b) > 1", r"residual\(signal\)"),
        ("count(a, 1) > 1", "status code"),
        ('"oil pressure" > 1', "backticks"),
        ("a > 1e99", "too large"),
        ("a ** 2 > 1", "character 4"),
        ("a.real > 1", "character 2"),
        ("a[0] > 1", "character 2"),
        ("open('x') > 1", "is no function"),
        ("(" * 900 + "a > 1" + ")" * 900, "nested over 20"),
        ("not " * 400 + "a > 1", "nested over 20"),
        ("a" + "+a" * 900 + ">1", "more than 100 terms"),
        ("a > 1" + " " * 2000, "too long"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_expression_is_refused_with_its_place(text, message):
    with pytest.raises(ExpressionError, match=message):
        parse(text)


@settings(derandomize=True, max_examples=300, deadline=None)
@given(st.lists(st.sampled_from([*"a1.()<>=-*,`\"' é٣", "max(", "mean(", " and ", "not "])))
def test_any_text_is_a_condition_or_is_refused(pieces):
    try:
        assert parse("".join(pieces)).is_condition
    except ExpressionError as error:
        assert str(error).startswith("at character")


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"rules": [{"name": "A", "when": "power >"}]}, "rules.0.when: at character 8"),
        ({"rules": [{"name": "A", "when": "1 > 0"}]}, "rules.0.when: it reads no signal"),
        ({"rules": [{"name": "A", "when": "power > 0"}] * 2}, "rules.1.name: 'A' is used twice"),
        (
            {"rules": [{"name": "A", "when": "power > 0 and gearbox_oil_temp > 1"}]},
            f"rules.0.when: at character 15, .* 'gearbox_oil_temp'; the nearest is {OIL}",
        ),
        ({"rules": [{"name": "A", "when": "residual(power) > 1"}]}, "predicts no temperature"),
        (
            {"rules": [{"name": "A", "when": "power > 1", "component": "gearbx"}]},
            "rules.0.component: .* the nearest is gearbox",
        ),
        ({"limits": {"max_c": {"gearbox.oel": 70}}}, "limits.max_c: .* nearest is gearbox.oil"),
        ({"limits": {"types": {"V90": {}}}}, "fleet.types"),
    ],
)
def test_a_name_that_the_farm_lacks_is_refused_with_the_nearest(sections, message):
    with pytest.raises(InputError, match=message):
        check_names(configured(**sections), ["T1"])


def test_a_turbine_without_data_is_told_of():
    config = configured(rules=[{"name": "A", "when": "power > 1", "turbines": ["T1", "t02"]}])
    assert check_names(config, ["T1", "T02"]) == [
        "rules.0.turbines: no turbine 't02' has data; the nearest is T02."
    ]


def test_ready_made_rules_fit_the_farm_and_survive_farm_yaml(tmp_path):
    config = configured(rules=list(ready_rules(CONFIG)))
    assert (len(config.rules), check_names(config, [])) == (4, [])
    (tmp_path / "farm.yaml").write_text(dump_config(config))
    assert load_config(tmp_path / "farm.yaml") == config


def test_a_turbines_limit_comes_before_its_types_the_farms_and_the_default():
    config = configured(
        fleet={"types": {"V90": ["T1", "T2"]}},
        limits={
            "max_c": {"gearbox": 77, OIL: 75},
            "types": {"V90": {"gearbox.oil": 72}},
            "turbines": {"T1": {"gearbox": None}},
        },
    )
    assert [config.limit_c(OIL, turbine) for turbine in ("T1", "T2", "T3")] == [None, 72, 75]
    assert config.limit_c("gearbox_bearing_temperature", "T3") == 77
    assert config.limit_c("generator_winding_1_temperature", "T1") == 145
    assert config.limit_c("ambient_temperature", "T1") is None
