"""`underperformance`, `control` and wind sensors: a curve of the turbine has moved."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from rotorwatch.arrays import Floats, Mask, delayed, ratio, trailing_sum
from rotorwatch.cleaning.hourly import DAY
from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.detection.alerts.episodes import Condition, SizedEvidence
from rotorwatch.detection.alerts.kinds.derating import DERATED_DAYS
from rotorwatch.detection.alerts.kinds.performance import At, Check
from rotorwatch.detection.alerts.kinds.sensor import SENSOR
from rotorwatch.detection.alerts.performance.losses import days_in_alert, held_alone, shortfall_mwh
from rotorwatch.detection.alerts.performance.trends import WINDOW_DAYS, Curves
from rotorwatch.detection.alerts.record import Record
from rotorwatch.detection.performance.daily import CHANNELS, Performance
from rotorwatch.detection.scoring.days import window_mean
from rotorwatch.farm.settings import PerformanceSettings

_DAYS_PAST = 3  # in a row
ONSET_DAYS = 70  # how far back the beginning of a deviation is looked for
# An anemometer off by this many per cent looks like a loss of a tenth, which blades seldom cause.
_TOO_MUCH_FOR_BLADES = 4.5
CLEARED_DAYS = 10
_TOP_DAYS = 14
_CLEAR_SHARE = 0.02  # a changed setting is not blamed for less, which may be noise


class CurveCheck(Check):
    @property
    def column(self) -> int:
        return CHANNELS.index(str(self.channel))

    def on_farm(self, record: Record, raised: Sequence[Alert]) -> Iterator[Condition]:
        """It opens once a three-week mean is past its limit, and most days of two weeks agree."""
        if (curves := record.curves) is None:
            return
        c, trends = self.column, curves.trends
        mean, lasting = (
            x[..., c] / curves.limit[:, c, None] for x in (trends.mean, trends.lasting)
        )
        past = ((np.abs(mean) > 1) & (lasting * np.sign(mean) > 0.6))[..., None]
        raises = (trailing_sum(past, _DAYS_PAST)[..., 0] == _DAYS_PAST) & _borne_out(self, curves)
        ends = curves.performance.days + DAY
        for t, name in enumerate(curves.performance.turbines):
            unmeasured = np.zeros(len(ends), bool)  # no loss can be told with a wrong anemometer
            for alert in _misreadings(name, raised) if self is POWER else ():
                unmeasured |= (ends >= alert.raised_at) & (ends <= (alert.closed_at or ends[-1]))
            clears = partial(self._is_back, curves, t, unmeasured)
            evidence = partial(self._evidence, record, curves, t)
            yield Condition(
                name, self.component, curves.last_hours, raises[t] & ~unmeasured, clears, evidence
            )

    def _evidence(self, record: Record, curves: Curves, t: int, d: int) -> SizedEvidence:
        """It began on the day that best splits the last ONSET_DAYS into normal and faulty."""
        back, before = np.arange(d, max(d - ONSET_DAYS, -1), -1), curves.trends.before[t, d]
        values, weight = (x[t, back] for x in curves.performance.channel(str(self.channel)))
        weight = np.where(np.isnan(values), 0, weight)
        total = np.cumsum(np.nan_to_num(values - before[self.column]) * weight)
        size = ratio(total, count := np.cumsum(weight))
        # The level before is drawn towards zero, as if a month more had been seen there.
        earlier = count[-1] - count + 30 * weight.mean()
        step = (size - (total[-1] - total) / earlier) * np.sign(total[:WINDOW_DAYS][-1])
        clearness = np.nan_to_num(step * np.sqrt(count * earlier / (count + earlier)), nan=-np.inf)
        shortest = min(6, len(back) - 1)
        k = shortest + int(np.argmax(clearness[shortest:]))
        evidence = self.evidence(record, back[k], size[k], curves.limit[t, self.column])
        return replace(evidence, size_before=round(float(before[self.column]), 2))

    def _is_back(self, curves: Curves, t: int, unmeasured: Mask, alert: Alert) -> Mask:
        """(day,): against the level before the alert, so that a fault does not fade into it."""
        c, trends, limit = self.column, curves.trends, curves.limit[t, self.column]
        shift, side = trends.before[t, :, c] - (alert.size_before or 0), np.sign(alert.size or 0)
        mean, lasting = (side * (x[t, :, c] + shift) for x in (trends.mean, trends.lasting))
        return ((mean < 0.5 * limit) & (lasting < 0.4 * limit)) | unmeasured

    def daily_sizes(self, alert: Alert, record: Record, performance: Performance, at: At) -> Floats:
        values, weight = (x[at][:, None] for x in performance.channel(str(self.channel)))
        return window_mean(values - (alert.size_before or 0), weight, WINDOW_DAYS, 0)[:, 0]

    def with_losses(self, alert: Alert, record: Record, alerts: Sequence[Alert]) -> Alert:
        """A wrong sensor costs no energy, nor does a loss that proved to be the anemometer's."""
        if self.is_sensor_fault or (performance := record.performance) is None:
            return alert
        misread_at = [misread.raised_at for misread in _misreadings(alert.turbine, alerts)]
        if self is POWER and alert.closed_at in misread_at:
            return replace(alert, lost_mwh=0.0, weekly_loss_mwh=0.0, lost_eur=0, weekly_loss_eur=0)
        at = days_in_alert(alert, performance)
        lost_mwh = float(np.nansum(shortfall_mwh(alert, performance)))
        if self is not POWER and lost_mwh < _CLEAR_SHARE * np.nansum(performance.expected_mwh[at]):
            lost_mwh = 0
        return self.priced(alert, record, at, lost_mwh)


_control = partial(CurveCheck, name="control", title="Control")
_sensor = partial(
    CurveCheck, name=SENSOR.name, title=SENSOR.title, advice=SENSOR.advice, is_sensor_fault=True
)
_LOW_HIGH, _TURNED = ("lower", "higher"), ("anticlockwise", "clockwise")

# fmt: off
POWER = CurveCheck(
    name="underperformance", title="Lost power", component="rotor", subject="Lost power",
    channel="power", unit="%", floor=2.5, medium=4, high=10, sides=("less", "more"), one_sided=True,
    sentence="It makes {size:.1f} % {side} power at part load than its own curve and its "
    "neighbours imply.",
)
ANEMOMETER = _sensor(
    component="anemometer", subject="Anemometer off", needs=("wind_speed",),
    channel="wind", unit="%", floor=3, medium=5, high=15, sides=_LOW_HIGH,
    sentence="The anemometer reads {size:.1f} % {side} than the turbine's running and its "
    "neighbours imply.",
)
VANE = _sensor(
    component="wind_vane", subject="Direction off", needs=("wind_direction", "nacelle_direction"),
    channel="direction", unit="deg", floor=7, medium=15, high=45, sides=_TURNED,
    sentence="Its wind direction has turned {size:.0f}° {side} against that of its neighbours.",
)
PITCH = _control(
    component="pitch", subject="Pitch off its curve", needs=("pitch_angle",),
    channel="pitch", unit="deg", floor=0.8, medium=1.5, high=4, sides=_LOW_HIGH,
    sentence="The pitch angle stands {size:.1f}° {side} than it did at the same power.",
)
SPEED = _control(
    component="speed_control", subject="Speed off its curve",
    needs=("generator_speed", "rotor_speed"),
    channel="speed", unit="%", floor=2, medium=4, high=10, sides=("slower", "faster"),
    sentence="The rotor turns {size:.1f} % {side} than it did at the same power.",
)
YAW = _control(
    component="yaw", subject="Yaw offset changed", needs=("vane_angle", "nacelle_direction"),
    channel="yaw", unit="deg", floor=4, medium=8, high=15, sides=_TURNED,
    sentence="The wind meets the nacelle {size:.0f}° further {side} than it did.",
)
PHASES = _control(
    component="phases", subject="Currents out of balance", needs=("phase_current",),
    channel="phases", unit="%", floor=1.5, medium=3, high=8,
    sentence="One phase current has moved {size:.1f} % away from the mean of the three.",
)
# fmt: on
CURVE_CHECKS = POWER, ANEMOMETER, VANE, PITCH, SPEED, YAW, PHASES


def limits(spread: Floats, settings: PerformanceSettings) -> Floats:
    """(turbine, CHANNELS). A channel without a check of its own gets three spreads."""
    limit = 3 * spread
    for check in CURVE_CHECKS:
        c = check.column
        limit[:, c] = np.maximum(check.standard_deviations(settings) * spread[:, c], check.floor)
    return limit


def _misreadings(turbine: str, alerts: Sequence[Alert]) -> list[Alert]:
    return [a for a in alerts if (a.turbine, a.component) == (turbine, ANEMOMETER.component)]


def _borne_out(check: CurveCheck, curves: Curves) -> Mask | bool:
    """(turbine, day): no other fault explains the deviation better."""
    trends, limit = curves.trends, curves.limit[:, check.column, None]
    power, speed, yaw = (trends.mean[..., each.column] for each in (POWER, SPEED, YAW))
    if check is ANEMOMETER:
        return _misread(trends.mean, curves.spread) & ~_tops_out_lower(curves.performance, power)
    if check is POWER:
        doubted = _misread(trends.mean, curves.spread)
        doubted |= _misread(trends.latest, 1.3 * curves.spread)
        doubted &= ~_tops_out_lower(curves.performance, power)
        # A turbine that only comes back from a spell above its curve has lost nothing.
        below_curve = power + trends.before[..., POWER.column] < -0.4 * limit
        held = held_alone(curves.performance, np.s_[:, :])[..., None]
        derated = trailing_sum(held, WINDOW_DAYS)[..., 0] >= DERATED_DAYS  # has its own alert
        return (power < 0) & below_curve & ~doubted & ~derated
    if check is SPEED:
        # Less power at one speed is more speed at one power: a third as much, by the cube law.
        return np.abs(speed) - np.where(speed > 0, -0.4 * np.fmin(power, 0), 0) > limit
    if check is YAW:
        # With the direction off by as much, it is the vane that has turned.
        turned = trends.mean[..., VANE.column] + trends.before[..., VANE.column]
        return ~(np.abs(turned) > 0.3 * np.abs(yaw))
    return True


def _misread(means: Floats, spread: Floats) -> Mask:
    """(turbine, day): it is the anemometer that puts the power off its curve.

    Speed, pitch and the neighbours each tell the wind too. One that clearly agrees with the
    anemometer clears it, today or on most of the days before, so that one odd day does not turn a
    loss into a sensor fault. Speed cannot convict it, since worn blades slow the rotor as well.
    """
    wind = means[..., CHANNELS.index("wind")]
    error, cleared, convicted = np.abs(wind), np.zeros(wind.shape, bool), wind < 0
    for name in "wind_by_speed", "wind_by_pitch", "wind_by_neighbours":
        c = CHANNELS.index(name)
        seen, sigma = means[..., c] * np.sign(wind), spread[:, c, None]
        cleared |= (seen < 0.4 * error) & (error - seen > 2 * sigma)
        if name != "wind_by_speed":
            convicted |= (seen > 0.6 * error) & (seen > sigma)
    cleared |= trailing_sum(cleared[..., None], CLEARED_DAYS)[..., 0] > CLEARED_DAYS / 2
    return ~cleared & (convicted | (error > _TOO_MUCH_FOR_BLADES))


def _tops_out_lower(performance: Performance, power: Floats) -> Mask:
    """(turbine, day): its top power has fallen by about as much, which no anemometer can cause.

    The top counts once it has been reached on three days, since the wind may have been light.
    """
    tops = np.stack([delayed(performance.top_load[..., None], n)[..., 0] for n in range(_TOP_DAYS)])
    top = np.fmax.reduce(tops)
    share = ratio(100 * (1 - top), -power)
    return ((tops > top - 0.01).sum(axis=0) >= 3) & (share > 0.5) & (share < 1.5)
