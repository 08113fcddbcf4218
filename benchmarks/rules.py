"""What the default limits and 20 rules add to the processor time of a whole scan.

python benchmarks/rules.py DIR   # a folder from `rotorwatch simulate`
"""

import argparse
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import rotorwatch
from rotorwatch.farm.config import FarmConfig


def twenty_rules(config: FarmConfig) -> list[dict[str, object]]:
    """Twelve on plain values, three on means, two each on peers and residuals, one on the log."""
    names = [signal.signal for signal in config.signals.values() if signal.monitored]
    a, b, c = names[:3]
    conditions = [
        *(f"{name} - ambient_temperature > 95 and power > 500" for name in names[:8]),
        *(f"max({x}, {y}) - min({x}, {y}) > 90" for x, y in zip(names[8:12], names, strict=False)),
        *(f"mean({name}, 24) > 110" for name in names[-3:]),
        *(f"mean({name} - peers({name}), 72) > 12" for name in (a, b)),
        *(f"residual({name}) > 12" for name in (a, c)),
        'count("7100", 168) >= 3',
    ]
    assert len(conditions) == 20
    return [{"name": f"Rule {n}", "when": w, "for_hours": 2} for n, w in enumerate(conditions)]


def scanned(folder: Path, config: dict[str, object]) -> tuple[float, rotorwatch.ScanResult]:
    began = time.process_time()
    logs = folder / "failures.csv", folder / "status.csv"
    result = rotorwatch.scan(folder / "scada", failures=logs[0], status=logs[1], config=config)
    with tempfile.TemporaryDirectory() as out:
        rotorwatch.write_results(result, out)
    return time.process_time() - began, result


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--repeats", type=int, default=3)
    args = parser.parse_args()
    one_turbine = min((args.folder / "scada").iterdir())  # whose scan also loads the modules
    rules = twenty_rules(rotorwatch.scan(one_turbine).config)
    configs: dict[str, dict[str, object]] = {
        "No limits or rules": {"limits": {"enabled": False}},
        "Default limits": {},
        "Default limits and 20 rules": {"rules": rules},
    }
    runs: dict[str, list[tuple[float, int]]] = {name: [] for name in configs}
    for _ in range(args.repeats):  # in turns, so that a busy machine slows all alike
        for name, config in configs.items():
            seconds, result = scanned(args.folder, config)
            runs[name].append((seconds, sum(a.kind in ("limit", "rule") for a in result.alerts)))
            del result
            print(f"{name}: {seconds:.1f} s", file=sys.stderr)
    default_s = median(seconds for seconds, _ in runs["Default limits"])
    print("| Scan | CPU seconds | Against the default | Their alerts |\n|---|--:|--:|--:|")
    for name, each in runs.items():
        times = ", ".join(f"{seconds:.1f}" for seconds, _ in each)
        ratio = median(seconds for seconds, _ in each) / default_s
        print(f"| {name} | {times} | {ratio:.3f} | {each[0][1]} |")


if __name__ == "__main__":
    main()
