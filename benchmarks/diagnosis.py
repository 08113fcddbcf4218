"""Mode accuracy on unseen turbines of a simulated fleet, as Markdown tables.

    python benchmarks/diagnosis.py [--seed 1000] [--turbines 24]

Three years, trained on the first. The methods learn from the logs and are scored against the
planted faults. The simulator's status messages all but name the mode, so everything is measured
again without them. Simulator seeds 0-99 are for development. See docs/learned-diagnosis.md.
"""

import argparse
from dataclasses import replace

from rotorwatch.cleaning.farm import read_and_clean
from rotorwatch.diagnosis.history import History
from rotorwatch.diagnosis.ontology import mode_of
from rotorwatch.evaluation.faults import REPORT_SEED
from rotorwatch.evaluation.injection import ReferenceRun
from rotorwatch.evaluation.tables import unseen_tables
from rotorwatch.evaluation.unseen_turbines import cases_of, on_unseen_turbines
from rotorwatch.farm.config import FarmConfig
from rotorwatch.simulation import simulate
from rotorwatch.simulation.modes import MODES

TRAIN_UNTIL = "2023-01-01"
FAILURE_RATE = 3  # per turbine-year: far above a real fleet's, so that a small one will do


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=REPORT_SEED)
    parser.add_argument("--turbines", type=int, default=24)
    options = parser.parse_args()
    farm = simulate(
        options.turbines, 3 * 365, options.seed, failure_rate=FAILURE_RATE, fault_free=TRAIN_UNTIL
    )
    scada = [farm.scada(turbine) for turbine in farm.turbines]
    inputs = read_and_clean(scada, farm.failures, farm.status, FarmConfig(), TRAIN_UNTIL)
    run = ReferenceRun.of(inputs)
    config = run.detector.config
    alerts, health = run.detector.raise_alerts(run.data, run.scores, run.failures)
    history = History(config, run.data, run.scores, health, run.failures, inputs.status, alerts)

    # The simulator and the ontology each have their own name for a mode.
    named = {mode.name: mode_of(config, mode.component, mode.remarks) for mode in MODES}
    if len(set(named.values()) - {None}) != len(MODES):
        raise SystemExit(f"The ontology does not tell the simulated modes apart: {named}")
    faults = farm.truth[farm.truth["failed_at"] <= run.end].sort_values("failed_at")
    faults = faults.assign(mode=faults["mode"].map(named))
    cases = cases_of(history, faults[["turbine", "component", "mode", "failed_at"]].to_numpy())
    print(f"{len(faults)} simulated failures, {len(cases)} of them after an alert")

    for title, status in (("with", inputs.status), ("without", inputs.status[:0])):
        unseen = on_unseen_turbines(replace(history, status=status), cases, config.model.seed)
        for table in unseen_tables(unseen):
            print(f"\n{table.title}, {title} the status log. {table.hint}\n")
            for row in (table.headers, ["---"] * len(table.headers), *table.rows):
                print(f"| {' | '.join(row)} |")


if __name__ == "__main__":
    main()
