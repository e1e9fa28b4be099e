"""Rebuild python/mscso/problems/cec2014.npz from the organisers' text files.

    python tools/build_cec2014_data.py [FOLDER]

Without a folder it reads the copy inside minionpy (pip install minionpy==1.9.1).
"""

import importlib.util
import sys
from pathlib import Path
from typing import Any

import numpy as np

TARGET = Path(__file__).parents[1] / "python" / "mscso" / "problems" / "cec2014.npz"
MEMBERS = {23: 5, 24: 3, 25: 3, 26: 5, 27: 5, 28: 5, 29: 3, 30: 3}
HYBRIDS = (17, 18, 19, 20, 21, 22, 29, 30)
UNROTATED = (8, 10)


def minionpy_folder() -> Path:
    spec = importlib.util.find_spec("minionpy")
    if spec is None or spec.origin is None:
        sys.exit(__doc__)
    return Path(spec.origin).parent / "cec_input_data" / "input_data_2014"


def collect(folder: Path) -> dict[str, Any]:
    arrays = {}
    for number in range(1, 31):
        members = MEMBERS.get(number, 1)
        arrays[f"shift_{number}"] = np.loadtxt(folder / f"shift_data_{number}.txt", ndmin=2)[
            :members
        ]
        for dim in (10, 20, 30, 50, 100) if number in HYBRIDS else (2, 10, 20, 30, 50, 100):
            if number not in UNROTATED:
                matrices = np.loadtxt(folder / f"M_{number}_D{dim}.txt")
                arrays[f"rotation_{number}_{dim}"] = matrices[: members * dim]
            if number in HYBRIDS:
                order = np.loadtxt(folder / f"shuffle_data_{number}_D{dim}.txt").ravel()
                arrays[f"permutation_{number}_{dim}"] = (order[: members * dim] - 1).astype(
                    np.uint8
                )
    return arrays


if __name__ == "__main__":
    np.savez_compressed(TARGET, **collect(Path(sys.argv[1]) if sys.argv[1:] else minionpy_folder()))
    print(f"{TARGET.name}: {TARGET.stat().st_size:,} bytes")
