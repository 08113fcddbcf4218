"""Verdicts on the logged repairs of simulated farms, against what was planted.

    python -m benchmarks.repairs

Every repair of a simulated fault cures it, and a preventive replacement changes next to nothing.
To get repairs that fail, each fault is also logged alone, ten days before the real repair, with the
record cut at that repair. Each farm is judged whole, in pairs, and a turbine at a time.
"""

from collections import Counter

import pandas as pd

from rotorwatch.cleaning.farm import read_and_clean
from rotorwatch.cleaning.hourly import DAY, Hourly
from rotorwatch.farm.config import FarmConfig
from rotorwatch.report.repairs.check import check_repairs, compared_with
from rotorwatch.simulation import simulate

SEEDS, TURBINES, DAYS, FAILURE_RATE = (11, 12, 13), 20, 730, 1.2


def verdicts(data: Hourly, log: pd.DataFrame, config: FarmConfig) -> list[str]:
    peers = {name: compared_with(name, data.turbines, {}) for name in data.turbines}
    repairs = check_repairs(log, data, data.monitored_signals, data.measured, config, peers)
    return [
        "not hot" if each.verdict == "unchanged" and not each.was_hot else each.verdict or "none"
        for each in repairs
    ]


def main() -> None:
    counts = Counter[tuple[str, int, str]]()
    for seed in SEEDS:
        simulated = simulate(TURBINES, DAYS, seed, failure_rate=FAILURE_RATE)
        scada = [simulated.scada(name) for name in simulated.turbines]
        farm = read_and_clean([*scada], simulated.failures, None, FarmConfig(), None)
        for size in TURBINES, 2, 1:
            for first in range(0, TURBINES, size):
                data = farm.data.of(slice(first, first + size))
                log = farm.failures[farm.failures["turbine"].isin(data.turbines)]
                for n, verdict in enumerate(verdicts(data, log, farm.config)):
                    entry = log.iloc[[n]]
                    if entry["remarks"].item().startswith("Preventive"):
                        counts["preventive replacement", size, verdict] += 1
                        continue
                    counts["repair of a fault", size, verdict] += 1
                    early = entry.assign(time=entry["time"] - 10 * DAY)
                    earlier = pd.concat([log.iloc[:n], early])
                    cut = data.between(None, entry["time"].item())
                    counts[
                        "fault left in place", size, verdicts(cut, earlier, farm.config)[-1]
                    ] += 1
    table = pd.Series(counts).rename_axis(["entry", "turbines", "verdict"]).unstack(fill_value=0)
    print(table.to_string())


if __name__ == "__main__":
    main()
