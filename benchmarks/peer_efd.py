"""Runs energy-fault-detector for peer_alerts.py, under that package's own Python.

    PYTHON benchmarks/peer_efd.py FOLDER

FOLDER has a folder per turbine with train.npz, untouched.npz and case-*.npz. One
detector a turbine is fitted with the shipped base configuration, and each prediction is written to
folders beside its input. FOLDER/usage.json gets the time and memory of all but the cases.
"""

import json
import sys
import time
from importlib.resources import files
from pathlib import Path

import keras
import numpy as np
import pandas as pd
from energy_fault_detector import Config, FaultDetector
from peer_exchange import peak_megabytes, read_rows, write_rows


def clock() -> np.ndarray:
    return np.array([time.process_time(), time.perf_counter()])


def predict(detector: FaultDetector, path: Path) -> np.ndarray:
    """Gives the CPU and wall seconds that the detector took."""
    rows = read_rows(path)
    began = clock()
    result = detector.predict(sensor_data=rows)
    seconds = clock() - began
    ratio = result.anomaly_score / detector.threshold_selector.threshold
    assert ((ratio > 1) == result.predicted_anomalies).mean() > 0.9999, "not its own verdict"
    parts = {
        "score": ratio.to_frame("ratio"),
        "scaled_error": result.recon_error,
        "residual": rows[result.reconstruction.columns] - result.reconstruction,
    }
    for name, part in parts.items():
        (path.parent / name).mkdir(exist_ok=True)
        write_rows(part, path.parent / name / path.name)
    return seconds


def main(folder: Path) -> None:
    base = str(files("energy_fault_detector") / "base_config.yaml")
    detectors, seconds = {}, np.zeros(2)
    for turbine in sorted(folder.iterdir()):
        keras.utils.set_random_seed(0)
        rows = read_rows(turbine / "train.npz")
        detectors[turbine] = FaultDetector(Config(base), model_directory=turbine / "model")
        began = clock()
        detectors[turbine].fit(rows, pd.Series(True, rows.index), save_models=False)
        seconds += clock() - began
        seconds += predict(detectors[turbine], turbine / "untouched.npz")
    usage = {"seconds": seconds[0], "wall_seconds": seconds[1], "megabytes": peak_megabytes()}
    (folder / "usage.json").write_text(json.dumps(usage))
    for turbine, detector in detectors.items():
        for case in turbine.glob("case-*.npz"):
            predict(detector, case)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
