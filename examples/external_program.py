"""Ask and tell around a program that reads designs and prints a mass and a stress for each.

Stop it at any time: started again, it continues from its checkpoint.
"""

import io
import subprocess
import sys
from pathlib import Path

import numpy as np

import mscso

# Stands in for your simulator: a beam's width and height in, its section and stress out.
SIMULATOR = """
import sys
for line in sys.stdin:
    width, height = map(float, line.split())
    print(width * height, 6e6 / (width * height**2))
"""
ALLOWED_STRESS = 120
CHECKPOINT = Path("beam.mscso")


def simulate(designs: np.ndarray) -> np.ndarray:
    text = "".join(f"{width} {height}\n" for width, height in designs.tolist())
    command = [sys.executable, "-S", "-c", SIMULATOR]
    done = subprocess.run(command, input=text, capture_output=True, text=True, check=True)
    return np.loadtxt(io.StringIO(done.stdout), ndmin=2)


if CHECKPOINT.exists():
    optimizer = mscso.Optimizer.load(CHECKPOINT)
else:
    optimizer = mscso.Optimizer([(10, 50), (20, 60)], maxiter=30, rng=0)

while not optimizer.done:
    mass, stress = simulate(optimizer.ask()).T
    optimizer.tell(mass, constraints=stress / ALLOWED_STRESS - 1)
    optimizer.save(CHECKPOINT)

result = optimizer.result()
print(result.report())
