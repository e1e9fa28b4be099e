"""Write tests/formats/samples_N.zip for a new format version. Never replace a released one."""

import json
import pickle
import sys
import tempfile
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import mscso


def saved_optimizers() -> Iterator[tuple[str, str, int | None, mscso.Optimizer]]:
    """Each method with a batch open, and each kind of stage that the staged ones go through."""
    cases = [(method, "speed_reducer", None) for method in mscso.methods()]
    cases += [("auto", "F9", 3), ("auto", "F9", 16), ("cmaes", "F6", 201)]
    for method, name, dim in cases:
        problem, seen = mscso.problems.get(name, dim), set()
        optimizer = mscso.Optimizer(problem, method=method, pop_size=6, maxfev=9000, rng=0)
        for _ in range(3):
            optimizer.tell(problem(optimizer.ask()))
        while not optimizer.done:
            points = optimizer.ask()
            if (fields := frozenset(optimizer._search.run.save())) not in seen:
                seen.add(fields)
                yield f"{method}-{problem.dim}-{len(seen)}", name, dim, optimizer
            optimizer.tell(problem(points))


def main(version: str) -> None:
    target = Path(__file__).parents[1] / "tests" / "formats" / f"samples_{version}.zip"
    expected: dict[str, Any] = {}
    with (
        tempfile.TemporaryDirectory() as folder,
        zipfile.ZipFile(target, "x", zipfile.ZIP_LZMA) as samples,
    ):
        path = Path(folder) / "sample"
        for label, name, dim, optimizer in saved_optimizers():
            optimizer.save(path)
            samples.write(path, f"{label}.mscso")
            samples.writestr(f"{label}.pickle", pickle.dumps(optimizer, protocol=4))
            result = optimizer.result()
            state = {
                key: np.asarray(result[key]).tolist() for key in ("x", "fun", "nfev", "history")
            }
            expected[label] = {"problem": [name, dim], "asked": optimizer.ask().tolist(), **state}
        path.unlink()
        own = mscso.Problem(sum, [(1, 2)] * 2)
        study = mscso.study(
            ["mscso:lens=0", "auto"], ["F9:dim=3,shift=1", "spring", own], 2, maxfev=300, out=path
        )
        samples.write(path, "study.sqlite")
        samples.writestr(
            "expected.json", json.dumps({"optimizers": expected, "study": list(study.runs())})
        )


if __name__ == "__main__":
    main(sys.argv[1])
