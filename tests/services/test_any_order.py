"""Whatever is uploaded, deleted, corrected and scanned, in any order, the farm ends with the
alerts of one fresh scan of what remains."""

import tempfile
from functools import cache

import pandas as pd
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, precondition, rule

import rotorwatch
from rotorwatch.detection.alerts.alert import in_order
from rotorwatch_services.corrections.undo import confirm_upload
from rotorwatch_services.db import tables
from rotorwatch_services.farms import failure_log
from rotorwatch_services.farms.samples import StoredSamples
from rotorwatch_services.settings import Settings
from rotorwatch_services.uploads.intake import accept_failures
from tests.farms import BEARING, OIL, WINDINGS, day, during, heated, toy_farm
from tests.farms import failure_log as log_of
from tests.services.servers import new_sqlite
from tests.services.stepwise import Service, between

CONFIG = {
    "model": {"name": "linear"},
    "rated_power_kw": 2000,
    "training": {"days_before_failure": 5},
}
TRAIN_UNTIL = day(40)
EXTRA = "main_bearing_temperature"


@cache
def files():
    """By name. "start" is always there, so that every scan has something to learn from."""
    right = toy_farm(4, 80).drop(columns=WINDINGS[1:])
    right = right[right["time"].dt.minute % 30 == 0]
    right, fourth = right[right["turbine"] != "T4"], right[right["turbine"] == "T4"]
    right = heated(right, "T1", [OIL, BEARING], 7, first=46, ramp_days=4)
    wrong = heated(right, "T2", [OIL, BEARING], 8, first=0)
    return {
        "start": between(right, 0, 55),
        "middle": between(right, 50, 66),
        "end": between(right, 66, 80),
        "hot": wrong[during(wrong, "T2", 44, 72)],
        "hot in training": wrong[during(wrong, "T2", 10, 45)].drop(columns=WINDINGS[0]),
        "turbine": heated(fourth, "T4", [OIL, BEARING], 6, first=50),
        "column": right[["turbine", "time"]].assign(**{EXTRA: right[OIL] - 20})[:-200],
    }


LOGS = [
    [("T1", 60.5, "gearbox")],
    [("T1", 60.5, "gearbox"), ("T3", 20, "generator")],
    [("T2", 58, "gearbox"), ("T3", 62, "gearbox")],
]


class Operator(RuleBasedStateMachine):
    @initialize(scanned=st.booleans())
    def set_up(self, scanned):
        self.folder = tempfile.TemporaryDirectory()
        given = Settings(data_dir=self.folder.name, database_url=None)
        new_sqlite(given.data_dir)
        self.service = Service(given)
        self.service.configure(**CONFIG)
        self.service.post(files()["start"])
        self.scada = {}  # file names by upload id, in the order in which they count
        self.logs = {}  # entries by upload id
        self.moved, self.deleted = {}, {}  # by the entry as uploaded: new day; newest upload then
        if scanned:
            self.scan()

    @rule(name=st.sampled_from(["middle", "end", "hot", "hot in training", "turbine", "column"]))
    def upload(self, name):
        receipt = self.service.post(files()[name])
        assert receipt.duplicate == (receipt.id in self.scada)
        assert self.service.post(files()[name]).duplicate
        self.scada[receipt.id] = name

    @rule(entries=st.sampled_from(LOGS))
    def upload_log(self, entries):
        self.logs[self.service.post(log_of(*entries), accept_failures).id] = entries

    @precondition(lambda self: self.scada or self.logs)
    @rule(data=st.data())
    def delete_upload(self, data):
        upload_id = data.draw(st.sampled_from([*self.scada, *self.logs]))
        self.service.delete_upload(upload_id)
        self.scada.pop(upload_id, None)
        self.logs.pop(upload_id, None)
        # A correction goes with the last upload that holds its entry.
        held = {entry for entries in self.logs.values() for entry in entries}
        self.moved = {entry: n for entry, n in self.moved.items() if entry in self.logged()}
        self.deleted = {entry: n for entry, n in self.deleted.items() if entry in held}

    @precondition(lambda self: self.logged())
    @rule(data=st.data(), to=st.sampled_from([None, 15, 52.25, 56]))
    def correct_log(self, data, to):
        entry = data.draw(st.sampled_from(self.logged()))
        time = day(self.moved.get(entry, entry[1]))
        [row] = self.service.rows(tables.failures, turbine=entry[0], time=time, deleted_after=None)
        if to is None:
            self.service.ask(lambda db, farm: failure_log.delete_entry(db, farm, row.id, "me"))
            self.deleted[entry] = max(self.logs)
            self.moved.pop(entry, None)
        else:
            self.service.ask(
                lambda db, farm: failure_log.correct_entry(db, farm, row.id, "me", time=day(to))
            )
            self.moved[entry] = to

    @rule()
    def scan(self):
        scan = self.service.scan(train_until=TRAIN_UNTIL)
        assert scan.state == "done", scan.error

    def logged(self):
        uploaded = ((i, entry) for i, entries in self.logs.items() for entry in entries)
        return sorted({entry for i, entry in uploaded if i > self.deleted.get(entry, 0)})

    def teardown(self):
        if not hasattr(self, "service"):
            return
        try:
            self.compare_with_a_fresh_scan()
        finally:
            self.service.runtime.engine.dispose()
            self.folder.cleanup()

    def compare_with_a_fresh_scan(self):
        for upload in self.service.rows(tables.batches, suspect=True):
            self.service.ask(lambda db, farm, i=upload.id: confirm_upload(db, farm, i, "me"))
        self.scan()
        remaining = pd.concat([files()[name] for name in ("start", *self.scada.values())])
        scada = remaining.groupby(["turbine", "time"]).last()
        stored, columns = self.service.ask(
            lambda db, farm: (dict(StoredSamples(db, farm)), set(farm.config.columns))
        )
        assert columns == set(scada.columns)
        stored = pd.concat(stored, names=["turbine"]).dropna(axis=1, how="all")
        pd.testing.assert_frame_equal(stored, scada.astype("float32"), check_like=True)

        log = log_of(*((t, self.moved.get((t, n, c), n), c) for t, n, c in self.logged()))
        fresh = rotorwatch.scan(
            scada.reset_index(),
            failures=log if len(log) else None,
            config=CONFIG,
            train_until=TRAIN_UNTIL,
        )
        assert in_order(self.service.alerts.values()) == fresh.alerts


TestOperator = Operator.TestCase
TestOperator.settings = settings(
    max_examples=8,
    stateful_step_count=14,
    suppress_health_check=list(HealthCheck),
    phases=[Phase.generate],
)
