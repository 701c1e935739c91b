"""Time and memory of the three text readers, as ratios to `pandas.read_csv`: python tools/bench_readers.py [ROWS]

Each reader runs in a process of its own, start-up included. Time is CPU time, and memory is the peak resident size.
"""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

COLUMNS = 8
READERS = {
    "loadd": 'x = loadd("named.csv");',
    "csvReadM": 'x = csvReadM("named.csv", 2);',
    "ASCII load": "load x[] = spaced.asc;",
}


def measure(arguments: list[str], folder: str) -> tuple[float, float]:
    """CPU seconds and megabytes."""
    process = subprocess.Popen([sys.executable, *arguments], cwd=folder)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{arguments} failed")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def write_files(folder: Path, rows: int) -> None:
    """The same thousand rows over and over, so that this process stays small: its children start at its size."""
    random = np.random.default_rng(1)
    frame = pd.DataFrame(random.normal(size=(1000, COLUMNS)).round(6)).add_prefix("x")
    frame["x0"] = random.integers(1900, 2000, 1000)
    for name, separator in (("named.csv", ","), ("spaced.asc", " ")):
        body = frame.to_csv(sep=separator, header=False, index=False)
        with (folder / name).open("w") as file:
            if name == "named.csv":
                print(*frame.columns, sep=",", file=file)
            file.writelines([body] * (rows // 1000))


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        write_files(Path(folder), int(sys.argv[1]) if sys.argv[1:] else 1_000_000)
        peer_seconds, peer_memory = measure(["-c", "import pandas; pandas.read_csv('named.csv')"], folder)
        print(f"pandas.read_csv: {peer_seconds:.2f} s, {peer_memory:.0f} MB")
        for name, code in READERS.items():
            seconds, memory = measure(["-m", "gausscompat", "-e", code], folder)
            print(f"{name}: {seconds / peer_seconds:.2f} times the time, {memory / peer_memory:.2f} times the memory")


if __name__ == "__main__":
    main()
