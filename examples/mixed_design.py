"""The cheapest bolted flange that holds a load: a count, a catalogue size and a thickness."""

import numpy as np
from scipy.optimize import NonlinearConstraint

import mscso

LOAD = 180e3  # N
BOLT_CIRCLE = 600  # mm around
BOLT_STRESS, PLATE_STRESS = 240, 160  # MPa


def cost(x: np.ndarray) -> float:
    bolts, diameter, thickness = x
    return float(bolts * (0.8 + 0.012 * diameter**2) + 1.5 * thickness)


def usage(x: np.ndarray) -> list[float]:
    """Each demand as a share of what is allowed."""
    bolts, diameter, thickness = x
    pitch, force = BOLT_CIRCLE / bolts, LOAD / bolts
    return [
        force / (0.6 * diameter**2) / BOLT_STRESS,
        6 * force * 1.5 * diameter / (pitch * thickness**2) / PLATE_STRESS,
        3 * diameter / pitch,
    ]


flange = mscso.Problem(
    cost,
    [(4, 24), (6, 24), (5, 40)],
    integrality=[True, False, False],
    steps=[None, [6, 8, 10, 12, 16, 20, 24], None],
    constraints=NonlinearConstraint(usage, -np.inf, 1),
    variables=["bolts", "diameter", "thickness"],
    units=["", "mm", "mm"],
    constraint_names=["bolt tension", "plate bending", "room for a spanner"],
)

result = mscso.minimize(flange, method="auto", maxfev=20_000, rng=0)
print(result.report())
