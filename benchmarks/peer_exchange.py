"""What our process and the peer's share. Its NumPy is too old for pyarrow, so tables go as .npz."""

from pathlib import Path

import numpy as np
import pandas as pd


def write_rows(rows: pd.DataFrame, path: Path) -> None:
    times = rows.index.tz_localize(None).to_numpy("datetime64[ns]")
    np.savez(path, times=times, names=np.array(list(rows), str), values=rows.to_numpy("float32"))


def read_rows(path: Path) -> pd.DataFrame:
    with np.load(path) as arrays:
        times = pd.DatetimeIndex(arrays["times"], tz="UTC")
        return pd.DataFrame(arrays["values"], times, arrays["names"].tolist())


def peak_megabytes() -> float:
    """The peak resident size so far, on Linux. `ru_maxrss` would include the parent's."""
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith("VmHWM:")) / 1024
