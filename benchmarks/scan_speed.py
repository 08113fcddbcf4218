"""Time and memory of whole scans, as ratios within one run.

python benchmarks/scan_speed.py edp [--peer-python VENV/bin/python]
python benchmarks/scan_speed.py fleet [--farm DIR]
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

ROTORWATCH = Path(sys.executable).with_name("rotorwatch")
SMALL, LARGE, DAYS = 10, 100, 1461


def measured(*command: object) -> tuple[float, float, str]:
    """Wall seconds, peak megabytes and output of a process, start-up included."""
    began = time.perf_counter()
    with subprocess.Popen(list(map(str, command)), stdout=subprocess.PIPE, text=True) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{command} failed")
    return time.perf_counter() - began, usage.ru_maxrss / 1024, output


def edp(args: argparse.Namespace, work: Path) -> None:
    data = args.data / "edp"
    scan = (
        "scan",
        data / "scada",
        "--failures",
        data / "failures.csv",
        "--train-until",
        "2017-01-01",
    )
    print("| Run | Seconds | Peak MB |\n|---|--:|--:|")
    results = {}
    for name, words, repeats in (
        ("--help", ["--help"], 5),
        ("scan", [*scan, "--out", work / "edp"], 5),
        ("demo", ["demo", "--out", work / "demo"], 1),
    ):
        runs = [measured(ROTORWATCH, *words) for _ in range(repeats)]
        seconds, megabytes = results[name] = [median(run[k] for run in runs) for k in (0, 1)]
        print(f"| `rotorwatch {name}` | {seconds:.2f} | {megabytes:.0f} |", flush=True)
    if args.peer_python:
        from peer_alerts import Peer

        from rotorwatch.cleaning.farm import read_and_clean
        from rotorwatch.farm.config import FarmConfig

        farm = read_and_clean(
            data / "scada", data / "failures.csv", None, FarmConfig(), "2017-01-01"
        )
        (work / "peer").mkdir()
        usage = Peer(args.peer_python, data / "scada", farm, [], work / "peer").usage
        seconds, megabytes = usage["wall_seconds"], usage["megabytes"]
        print(f"| `energy-fault-detector`, fit and predict | {seconds:.2f} | {megabytes:.0f} |")
        ours_s, ours_mb = results["scan"]
        faster, memory = seconds / ours_s, ours_mb / megabytes
        print(f"\nThe scan is {faster:.1f}x as fast, in {memory:.2f}x the memory.")


def fleet(args: argparse.Namespace, work: Path) -> None:
    farm = args.farm or work / "farm"
    if not farm.exists():
        measured(ROTORWATCH, "simulate", "--out", farm, "--turbines", LARGE, "--days", DAYS)
    stages, totals = {}, {}
    for turbines in SMALL, LARGE:
        flags = "--farm", farm, "--turbines", turbines
        seconds, megabytes, output = measured(sys.executable, __file__, "stages", *flags)
        stages[turbines], totals[turbines] = json.loads(output), (seconds, megabytes)
    bare_s = measured(sys.executable, __file__, "read", "--farm", farm)[0]
    print(f"| Stage | {SMALL} turbines, s | {LARGE} turbines, s | Share, % |\n|---|--:|--:|--:|")
    for name, seconds in stages[LARGE].items():
        share = 100 * seconds / totals[LARGE][0]
        print(f"| {name} | {stages[SMALL][name]:.1f} | {seconds:.1f} | {share:.0f} |")
    (small_s, small_mb), (large_s, large_mb) = totals.values()
    print(f"| Whole process | {small_s:.1f} | {large_s:.1f} | 100 |")
    print(f"| Peak MB | {small_mb:.0f} | {large_mb:.0f} | |")
    print(f"\nTime grows {large_s / small_s:.1f}x. Merely reading the files takes {bare_s:.1f} s.")


def stages(args: argparse.Namespace, work: Path) -> None:
    """One scan in this process; prints the seconds of each stage."""
    import rotorwatch
    from rotorwatch.progress import stage
    from rotorwatch.report.files import write_scan

    began, seconds = {}, {}

    def clock(name: str, done: int, total: int) -> None:
        seconds[name] = time.perf_counter() - began.setdefault(name, time.perf_counter())

    files = sorted((args.farm / "scada").iterdir())[: args.turbines]
    logs = {name: args.farm / f"{name}.csv" for name in ("failures", "status")}
    result = rotorwatch.scan(files, **logs, on_progress=clock)
    with stage("Writing", clock):
        write_scan(result, work)
    print(json.dumps(seconds))


def read(args: argparse.Namespace, work: Path) -> None:
    import pyarrow.parquet

    for path in (args.farm / "scada").iterdir():
        pyarrow.parquet.read_table(path)


def main() -> None:
    runs = {run.__name__: run for run in (edp, fleet, stages, read)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    data = os.environ.get("ROTORWATCH_DATA", Path(__file__).parents[2] / "shared" / "data")
    parser.add_argument("run", choices=runs)
    parser.add_argument("--data", type=Path, default=Path(data), help="the folder that holds edp/")
    parser.add_argument("--peer-python", type=Path, help="a Python with energy-fault-detector")
    parser.add_argument("--farm", type=Path, help="a simulated farm to reuse; made if absent")
    parser.add_argument("--turbines", type=int, help=argparse.SUPPRESS)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as work:
        runs[args.run](args, Path(work))


if __name__ == "__main__":
    main()
