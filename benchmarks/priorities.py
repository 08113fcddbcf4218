"""How many `act` alerts are true on simulated farms, and how many failures have one beforehand.

    python benchmarks/priorities.py [--seeds 1000 1001 ...]

Each farm has 24 turbines and 900 days, with the simulator's defaults, and is trained on its first
year. Seeds 0-99 are for development. A heat alert lies on a planted fault if the two overlap on one
turbine and component. A failure counts if it comes a week or more after training ends.
"""

import argparse
from collections import Counter
from collections.abc import Sequence

import pandas as pd

from rotorwatch.cleaning.farm import CleanFarm, read_and_clean
from rotorwatch.cleaning.hourly import DAY
from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.detection.alerts.registry import kind_of
from rotorwatch.evaluation.faults import REPORT_SEED
from rotorwatch.evaluation.injection import ReferenceRun
from rotorwatch.farm.config import FarmConfig
from rotorwatch.simulation import simulate

TURBINES, DAYS = 24, 900


def simulated(seed: int) -> tuple[CleanFarm, pd.DataFrame]:
    """The cleaned farm, and its planted faults."""
    farm = simulate(TURBINES, DAYS, seed)
    scada = [farm.scada(turbine) for turbine in farm.turbines]
    faults = farm.truth[farm.truth["kind"].isin(["overheating", "fleet_outlier"])]
    return read_and_clean(scada, farm.failures, farm.status, FarmConfig(), None), faults


def counts(run: ReferenceRun, faults: pd.DataFrame) -> tuple[Counter[str], list[float]]:
    """What `shares` needs, and each warned failure's days since its alert became `act`."""
    alerts, tally, leads = [a for a in run.alerts() if kind_of(a).is_heat], Counter[str](), []
    true: set[Alert] = set()
    for fault in faults.itertuples():
        on_it = [
            alert
            for alert in alerts
            if (alert.turbine, alert.component) == (fault.turbine, fault.component)
            and alert.raised_at <= fault.end
            and (alert.closed_at or run.end) >= fault.onset
        ]
        true.update(on_it)
        if run.start + 7 * DAY < fault.failed_at < run.end:
            tally["failures"] += 1
            acts = [a.act_since for a in on_it if a.act_since and a.act_since < fault.failed_at]
            leads += [(fault.failed_at - min(acts)) / DAY] if acts else []
    acts = [alert for alert in alerts if alert.act_since]
    tally.update(warned=len(leads), act=len(acts), true_act=len(true.intersection(acts)))
    tally.update(heat=len(alerts), other=len(alerts) - len(true))
    tally["turbine_days"] = len(run.data.turbines) * (run.end - run.start).days
    return tally, leads


def shares(tally: Counter[str]) -> Sequence[str]:
    """True `act` alerts, warned failures, and other heat alerts a turbine-year."""
    return (
        f"{tally['true_act']} of {tally['act']}",
        f"{tally['warned']} of {tally['failures']}",
        f"{365 * tally['other'] / tally['turbine_days']:.2f}",
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument(
        "--seeds", type=int, nargs="+", default=[REPORT_SEED + n for n in range(12)]
    )
    print(
        "| Seed | `act` alerts on a fault | Failures with one | Other heat alerts a turbine-year |"
    )
    print("|---|--:|--:|--:|")
    total, all_leads = Counter[str](), []
    for seed in parser.parse_args().seeds:
        farm, faults = simulated(seed)
        tally, leads = counts(ReferenceRun.of(farm), faults)
        total, all_leads = total + tally, all_leads + leads
        print(f"| {seed} | {' | '.join(shares(tally))} |", flush=True)
    print(f"| All | {' | '.join(shares(total))} |")
    print(f"\nOf all {total['heat']} heat alerts, {total['heat'] - total['other']} lie on a fault.")
    print(f"`act` comes a median of {pd.Series(all_leads).median():.0f} days before the failure.")


if __name__ == "__main__":
    main()
