"""Note what late turbines and columns wait for, and ask for a retraining once they have enough."""

from sqlalchemy import Connection

from rotorwatch.cleaning.clean import scanned_signals
from rotorwatch.cleaning.hourly import hour_range
from rotorwatch.detection.late_data import COUNTED_BEFORE, LateData, late_data, unlearned_signals
from rotorwatch.reading.remarks import some
from rotorwatch_services.alerts.records import load_alerts
from rotorwatch_services.db import tables
from rotorwatch_services.farms import marks
from rotorwatch_services.farms.models import active_detector, versions_of
from rotorwatch_services.farms.records import Farm, Turbine, turbines_of
from rotorwatch_services.results import blocks
from rotorwatch_services.sql.paging import Row
from rotorwatch_services.sql.upsert import update_row
from rotorwatch_services.uploads.batches import find_uploads, shares_turbines, trusted_until


def note_late_data(db: Connection, farm: Farm) -> None:
    detector, signals = active_detector(db, farm), scanned_signals(farm.config)
    if detector.is_untrained:  # every scan tries to train it
        return
    until = max(trusted_until(db, farm) or detector.train_until, detector.train_until).floor("D")
    hours = hour_range(detector.train_until - COUNTED_BEFORE, until)
    suspects = find_uploads(db, farm.id, "scada", suspect=True)
    rolled_back = versions_of(db, farm)[-1].version != farm.active_model
    still_open = load_alerts(db, farm.id, kind="fleet_outlier", closed_at=None).values()
    outliers = {(alert.turbine, alert.component) for alert in still_open}
    marks.drop(db, farm.id, "extend")
    for turbine in turbines_of(db, farm.id).values():
        unlearned, waits_for = dict[str, int](), None
        new_signals = unlearned_signals(detector, turbine.name, signals)
        # An outlier is left unlearned on purpose, until it is repaired or has cooled.
        if new_signals := [s for s in new_signals if (turbine.name, s.component) not in outliers]:
            late = late_data(detector, blocks.load_hourly(db, [turbine], new_signals, hours), until)
            is_new = turbine.name not in detector.turbines
            # A sensor that only other turbines have is not waited for.
            known = {signal.signal for signal in detector.signals}
            unlearned = {s: n for s, n in late.hours.items() if n or is_new or s not in known}
            upload = _unconfirmed(turbine, late, suspects)
            if not turbine.retired_at and (is_new or upload or any(unlearned.values())):
                waits_for = _sentence(farm, late, is_new, upload, rolled_back)
                if late.ready and not upload and not rolled_back:
                    marks.mark(db, farm.id, "extend")
        if (unlearned, waits_for) != (turbine.unlearned, turbine.waits_for):
            update_row(db, tables.turbines, turbine.id, unlearned=unlearned, waits_for=waits_for)


def _unconfirmed(turbine: Turbine, late: LateData, suspects: list[Row]) -> Row | None:
    """A suspect upload that brought the turbine, or one of the signals that it waits for."""
    for upload in suspects:
        columns = (upload["inferred"] or {}).get("columns", {})
        brought = any(signal and late.hours.get(signal["signal"]) for signal in columns.values())
        if brought or (not turbine.confirmed and shares_turbines(upload, [turbine.name])):
            return upload
    return None


def _sentence(
    farm: Farm, late: LateData, is_new: bool, upload: Row | None, rolled_back: bool
) -> str:
    names = some(name for name, hours in late.hours.items() if hours)
    start = f"Normal behaviour is not learned yet for {'this turbine' if is_new else names}."
    needed = farm.config.training.min_hours
    if upload:
        return f"{start} Upload {upload['id']} looks like another farm's, and must be confirmed."
    if late.ready and rolled_back:
        return f"{start} There is enough data, but an older model was chosen; train a new one."
    if late.ready:
        return f"{start} There is enough data now, and the next scan learns it."
    if late.retry_on:
        return (
            f"{start} Too few of its hours were healthy. It is tried again once the data reaches "
            f"{late.retry_on:%Y-%m-%d}."
        )
    hours = max((hours for hours in late.hours.values() if hours < needed), default=0)
    return f"{start} It waits for {needed:,} hours of production with readings, and has {hours:,}."
