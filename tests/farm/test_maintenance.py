import pytest
import yaml

from rotorwatch.errors import InputError
from rotorwatch.farm.config_file import dump_config, parse_config
from rotorwatch.farm.maintenance import ACTIONS, MaintenanceSettings
from rotorwatch.farm.signals import COMPONENTS


def parsed(**maintenance):
    return parse_config({"maintenance": maintenance}, "farm.yaml")


@pytest.mark.parametrize("site", ["offshore", "onshore"])
def test_every_action_on_every_component_has_a_vessel_and_a_crew(site):
    settings = MaintenanceSettings(site=site)
    for component in (*COMPONENTS, "yaw"):
        for name in ACTIONS:
            action = settings.action(component, name)
            assert set(action.vessels) <= set(settings.all_vessels)
            assert action.technicians <= settings.technicians


def test_one_value_is_replaced_and_the_rest_stay():
    settings = parsed(
        vessels={"ctv": {"day_rate_eur": 3000}},
        actions={
            "all": {"minor": {"hours": 4, "material_eur": 9}},
            "gearbox": {"minor": {"hours": 5}},
        },
        lives={"gearbox": {"shape": 3}},
    ).maintenance
    assert (settings.vessel("ctv").day_rate_eur, settings.vessel("ctv").speed_kmh) == (3000, 25)
    minor = settings.action("gearbox", "minor")
    assert (minor.hours, minor.material_eur, minor.technicians) == (5, 9, 2)
    assert settings.action("generator", "minor").hours == 4
    assert (settings.life("gearbox").shape, settings.life("generator").shape) == (3, 2)


def test_the_written_file_holds_only_edits_so_that_its_site_can_be_changed():
    written = yaml.safe_load(dump_config(parsed(actions={"gearbox": {"major": {"hours": 9}}})))
    assert written["maintenance"]["actions"] == {"gearbox": {"major": {"hours": 9}}}
    written["maintenance"]["site"] = "onshore"
    major = parse_config(written, "farm.yaml").maintenance.action("gearbox", "major")
    assert (major.hours, major.vessels) == (9, ("truck",))


def test_a_farm_can_add_a_vessel():
    helicopter = {"day_rate_eur": 9000, "fuel_eur_km": 8, "speed_kmh": 200, "wind_limit_ms": 20}
    settings = parsed(
        vessels={"helicopter": helicopter}, actions={"all": {"minor": {"vessels": ["helicopter"]}}}
    ).maintenance
    assert settings.vessel(settings.action("gearbox", "minor").vessels[0]).speed_kmh == 200


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        ({"vessels": {"ctv": {"day_rate": 1}}}, r"vessels\.ctv\.day_rate: unknown key"),
        ({"vessels": {"ctv": {"day_rate_eur": -1}}}, r"vessels\.ctv\.day_rate_eur: .* 0"),
        ({"site": "onshore", "vessels": {"ctv": {"count": 1}}}, "van, truck, crane"),
        ({"actions": {"gearbox": {"minor": {"vessels": ["raft"]}}}}, "unknown vessel 'raft'"),
        ({"actions": {"gearbocks": {"minor": {"hours": 1}}}}, "unknown component 'gearbocks'"),
        ({"lives": {"all": {"shape": 0}}}, r"lives\.all\.shape"),
        ({"shift_start_hour": 20}, "end by midnight"),
        ({"zone_b_share": 0.9}, "below zone_c_share"),
    ],
)
def test_a_bad_value_is_named(edit, message):
    with pytest.raises(InputError, match=message):
        parsed(**edit)
