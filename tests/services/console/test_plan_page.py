from rotorwatch_services.farms.records import get_farm, update_farm
from tests.services.api.serving import NORTH, RAISED, add_alert, sqlite_only

HOME = "/farms/north"


@sqlite_only
def test_costs_are_saved_with_their_author_and_an_empty_field_undoes_one(api, admin, engine):
    add_alert(engine)
    with engine.begin() as db:
        update_farm(db, get_farm(db, "north").id, judged_until=RAISED)
    assert "assumed to be offshore" in admin.read(f"{HOME}/plan/jobs")

    def saved(**fields):
        assert admin.submit(f"{HOME}/plan/costs", **fields).status_code == 303
        return api.get(NORTH).json()["config"]["maintenance"]

    rate = "vessels.ctv.day_rate_eur"
    costs = saved(site="offshore", price_eur_mwh="60", **{rate: "4000"})
    assert (costs["price_eur_mwh"], costs["vessels"]) == (60, {"ctv": {"day_rate_eur": 4000}})
    assert "assumed to be offshore" not in admin.read(f"{HOME}/plan/jobs")
    assert api.get(f"{NORTH}/changes").json()["items"][0]["author"] != "Rotorwatch"
    costs = saved(site="onshore", price_eur_mwh="", **{rate: "4000"})
    assert (costs["price_eur_mwh"], costs["vessels"]) == (150, {})
    assert "by van" in admin.read(f"{HOME}/plan/jobs")
    assert admin.submit(f"{HOME}/plan/costs", wage_eur_hour="much").status_code == 422
