import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd

BENCHMARK = Path(__file__).parents[2] / "benchmarks" / "cmapss.py"


def test_the_benchmark_prints_the_error_of_the_predictions_it_writes(public_data, tmp_path):
    out = tmp_path / "predictions.csv"
    printed = subprocess.check_output(
        [sys.executable, BENCHMARK, "--model", "constant", "--predictions", out],
        env=os.environ | {"ROTORWATCH_DATA": str(public_data)},
        text=True,
    )
    table = pd.read_csv(out)
    true = np.loadtxt(public_data / "cmapss" / "RUL_FD001.txt.gz").clip(max=125)
    assert list(table) == ["unit", "rul", "low", "high"]
    assert table["unit"].tolist() == list(range(1, 101))
    assert f"RMSE {np.sqrt(np.mean((table['rul'] - true) ** 2)):.2f}," in printed
    assert f"coverage {((table['low'] <= true) & (true <= table['high'])).mean():.1%}" in printed
