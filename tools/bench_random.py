"""Time `rndu` against NumPy's default generator, in one run: python tools/bench_random.py"""

from __future__ import annotations

import timeit

import numpy as np

from gausscompat.functions.random.streams import rndu
from gausscompat.runtime.options import Options
from gausscompat.runtime.workspace import Workspace

COUNT = 2_000_000


def main() -> None:
    generator = np.random.default_rng(1)
    peer = min(timeit.repeat(lambda: generator.random(COUNT), number=1, repeat=20))
    for name, version in (("SFMT", None), ("LCG", 6)):
        ws = Workspace(Options(gauss_version=version))
        ours = min(timeit.repeat(lambda ws=ws: rndu(ws, COUNT, 1), number=1, repeat=20))  # type: ignore[misc]
        print(f"{name}: {peer / ours:.2f} times NumPy's rate")


if __name__ == "__main__":
    main()
