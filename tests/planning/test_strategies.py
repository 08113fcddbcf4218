from math import inf
from statistics import mean

import numpy as np
import pytest

from rotorwatch.errors import InputError
from rotorwatch.farm.maintenance import MaintenanceSettings
from rotorwatch.planning.costs import action_cost, starting_age_days
from rotorwatch.planning.strategies import (
    STRATEGIES,
    ComponentSite,
    Degradation,
    Zone,
    first_visit,
    whole_life,
)

SETTINGS = MaintenanceSettings()
AGE_DAYS = round(starting_age_days(SETTINGS.life("main_bearing"), 386))
CASE_27 = Degradation(AGE_DAYS, (172, 215, 311, 351))
CASE_77 = Degradation(AGE_DAYS, (106, 246, 356, 387))


def site(gale_days=(), settings=SETTINGS):
    wind = np.full((500, 24), 5.0)
    wind[list(gale_days)] = 30
    return ComponentSite(settings, "main_bearing", 1038, wind.ravel(), np.full(wind.size, 1.038))


def done(strategy, degradation, gale_days=()):
    visit = first_visit(strategy, degradation, site(gale_days))
    return visit and (visit.action.name, visit.day)


def annual_cost_eur(life_cycle_eur, life_days):
    return 365 * life_cycle_eur / life_days


class TestPublishedCosts:
    """Means of two turbines. The first could not be reached for eight days after its alarm."""

    SITE = site(range(172, 180))

    def test_the_starting_age(self):
        assert AGE_DAYS == 2937

    def test_corrective(self):
        lost_mwh = 804 * 1.038
        cost = action_cost(*self.SITE.usual["corrective"], lost_mwh, SETTINGS)
        assert round(annual_cost_eur(cost.total_eur, 3338)) == 40_073

    def test_preventive(self):
        life_days = mean(c.age_days + c.entry_day(Zone.C) for c in (CASE_27, CASE_77))
        assert round(annual_cost_eur(self.SITE.usual_cost_eur("preventive"), life_days)) == 22_710

    @pytest.mark.parametrize(
        ("strategy", "days", "published_eur"),
        [("condition-based", [180, 106], 15_017), ("perfect condition-based", [214, 245], 14_607)],
    )
    def test_condition_based(self, strategy, days, published_eur):
        costs_eur, lives_days = [], []
        for case, day in zip((CASE_27, CASE_77), days, strict=True):
            visit = first_visit(strategy, case, self.SITE)
            assert (visit.action.name, visit.day) == ("minor", day)
            life_days, later_eur = whole_life(visit.action, case.age_days + visit.day, self.SITE)
            costs_eur.append(self.SITE.cost(visit, case.failure_day).total_eur + later_eur)
            lives_days.append(life_days)
        assert round(annual_cost_eur(mean(costs_eur), mean(lives_days))) == published_eur


def test_a_failed_turbine_stands_through_lead_time_weather_and_work():
    stormy = site([381, 382])
    visit = first_visit("corrective", CASE_27, stormy)
    hours = 32 * 24 + 46.2017
    assert visit.day == 383
    assert stormy.cost(visit, 351).downtime_eur == pytest.approx(hours * 1.038 * 150)


def test_a_preventive_replacement_overtaken_by_failure_keeps_its_vessel():
    assert done("preventive", CASE_77) == ("preventive", 386)
    assert done("preventive", CASE_77, [386]) == ("corrective", 387)


def test_the_zone_on_the_day_of_work_decides_the_action():
    assert done("condition-based", CASE_27, range(172, 220)) == ("major", 220)
    assert done("condition-based", CASE_27, range(172, 320)) == ("preventive", 341)


def test_a_failure_without_warning_is_corrected_under_every_strategy():
    missed = Degradation(AGE_DAYS, (inf, inf, inf, 100))
    assert {done(strategy, missed) for strategy in STRATEGIES} == {("corrective", 130)}


def test_only_the_condition_based_rule_sails_for_a_false_alert_and_only_while_it_lasts():
    false = Degradation(AGE_DAYS, (10, inf, inf, inf), clears_day=20)
    assert [done(strategy, false) for strategy in STRATEGIES] == [None, None, ("minor", 10), None]
    assert done("condition-based", false, range(10, 20)) is None


@pytest.mark.parametrize(
    ("extension", "life_days", "repairs"), [(0.3, 1900, 3), (0.1, 2000, 10), (0, 1000, 1)]
)
def test_repairs_recur_until_life_is_doubled(extension, life_days, repairs):
    edit = {"all": {"minor": {"life_extension": extension}}}
    edited = site(settings=MaintenanceSettings(actions=edit))
    expected = life_days, (repairs - 1) * 12_428.4 + 203_487.1
    assert whole_life(edited.usual["minor"][0], 1000, edited) == pytest.approx(expected)


def test_weather_without_a_window_is_told():
    with pytest.raises(InputError, match="no window for corrective work by jack_up"):
        done("corrective", CASE_27, range(351, 500))
