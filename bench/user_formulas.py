"""Twenty objectives in the styles that people write, with made-up data.

`CORPUS` maps a name to the function, its bounds and further arguments of `minimize`.
"""

# ruff: noqa: RUF007, RUF012, RUF046  (as people write them)

import itertools
import math

import numpy as np

import mscso

_rng = np.random.default_rng(2026)


def rastrigin_numpy(x):
    return 10 * len(x) + np.sum(x**2 - 10 * np.cos(2 * np.pi * x))


def rosenbrock_generator(x):
    return sum(100 * (b - a**2) ** 2 + (1 - a) ** 2 for a, b in zip(x[:-1], x[1:], strict=True))


def griewank_loop(x):
    total, product = 0.0, 1.0
    for i in range(len(x)):
        total += x[i] * x[i] / 4000
        product *= math.cos(x[i] / math.sqrt(i + 1))
    return 1 + total - product


def heat_sink(p):
    fins = 0.12 / (p["fin"] + p["gap"])
    area = 2 * fins * p["height"] * p["length"]
    film = 9 * (p["gap"] / 0.004) ** 0.4 / (p["length"] / 0.1) ** 0.25
    rise = 40 / (film * area)
    mass = 2700 * p["length"] * (fins * p["fin"] * p["height"] + 0.12 * 0.004)
    return mscso.Outcome(
        mass, constraints={"rise": rise - 45, "slender": p["height"] / p["fin"] - 40}
    )


def silo_cost(x):
    return (
        55 * np.pi * x[0] ** 2
        + 64 * np.pi * x[0] * x[1]
        + 41 * np.pi * x[0] * np.sqrt(x[0] ** 2 + x[2] ** 2)
    )


SILO_RULES = [
    {"type": "ineq", "fun": lambda x: np.pi * x[0] ** 2 * (x[1] + x[2] / 3) - 300},
    {"type": "ineq", "fun": lambda x: 14 - x[1] - x[2]},
    {"type": "ineq", "fun": lambda x: x[2] - 0.6 * x[0]},
]


def belt_drive(x):
    small, large, centres, width = x
    wrap = np.pi - (large - small) / centres
    pull = 5200 / (small * 76)
    limits = [
        2.4 - wrap,
        pull / width - 9000,
        2.8 - large / small,
        large / small - 3.2,
        small + large - 1.6 * centres,
    ]
    penalty = 0
    for g in limits:
        if g > 0:
            penalty += 1e4 * g
    return 3100 * width * (small**2 + large**2) + 12 * centres + penalty


class PumpStation:
    bores = [0.08, 0.1, 0.125, 0.15, 0.2, 0.25]
    prices = [21.0, 27.0, 36.0, 48.0, 75.0, 110.0]

    def __init__(self, flow):
        self.flow = flow

    def cost(self, x):
        size, pumps, speed = int(round(x[0])), int(round(x[1])), x[2]
        velocity = self.flow / (np.pi * self.bores[size] ** 2 / 4)
        head = 18 + 0.021 * 650 / self.bores[size] * velocity**2 / 19.62
        yearly = 9.81 * self.flow * head / (0.8 - 0.9 * (speed - 0.9) ** 2) * 700
        return mscso.Outcome(
            65 * self.prices[size] + 900 * pumps + yearly,
            constraints=[head - 14 * pumps * speed**2],
        )


STOPS = _rng.uniform(0, 100, (15, 2))
ROADS = np.linalg.norm(STOPS[:, None] - STOPS[None], axis=2)


def delivery_round(keys):
    order = np.argsort(keys)
    return sum([ROADS[order[i - 1], order[i]] for i in range(len(order))])


JOB_HOURS, JOB_FEES = _rng.uniform(1, 9, 12), _rng.uniform(5, 30, (12, 4))


def assign_jobs(x):
    load = np.zeros(4)
    fees = 0.0
    for job in range(12):
        machine = int(x[job])
        load[machine] += JOB_HOURS[job]
        fees += JOB_FEES[job, machine]
    return fees + 20 * np.max(load)


HISTORY = []


def baking_logged(x):
    heat, time, water = x
    score = (
        81
        + 2.2 * heat
        - 1.4 * time
        + 0.7 * heat * water
        - 3.1 * heat**2
        - 1.9 * time**2
        - 2.6 * water**2
    )
    HISTORY.append(score)
    return -score


MASTS = {"north": (35.0, 55.0, 12.0), "river": (60.0, 45.0, 10.0), "mill": (75.0, 80.0, 9.0)}


def drone_route(x):
    points = (
        [np.array([0.0, 0.0])]
        + [np.array([x[2 * i], x[2 * i + 1]]) for i in range(5)]
        + [np.array([100.0, 100.0])]
    )
    cost = 0.0
    for a, b in itertools.pairwise(points):
        cost += np.linalg.norm(b - a)
        middle = (a + b) / 2
        for east, north, radius in MASTS.values():
            gap = math.hypot(middle[0] - east, middle[1] - north)
            if gap < radius:
                cost += 50 * (radius - gap)
    return cost


HOURS = np.linspace(0.25, 24, 60)
LEVELS = 11 * (np.exp(-0.17 * HOURS) - np.exp(-1.3 * HOURS)) + _rng.normal(0, 0.08, 60)


def dose_curve(p):
    model = p["scale"] * (np.exp(-p["clear"] * HOURS) - np.exp(-p["absorb"] * HOURS))
    return mscso.Outcome(residuals=model - LEVELS)


def bell(at, height, centre, width):
    return height * np.exp(-0.5 * ((at - centre) / width) ** 2)


def make_spectrum():
    axis = np.linspace(400, 700, 1000)
    counts = bell(axis, 3, 490, 14) + bell(axis, 1.7, 585, 25) + 0.2 + _rng.normal(0, 0.05, 1000)

    def misfit(x):
        return float(np.sum((bell(axis, *x[:3]) + bell(axis, *x[3:6]) + x[6] - counts) ** 2))

    return misfit


SECONDS = np.linspace(0, 6, 200)
SWING = np.exp(-0.6 * SECONDS) * np.cos(2.9 * SECONDS) + _rng.normal(0, 0.02, 200)


def free_swing(rate, damping):
    if damping < 1:
        return np.exp(-damping * rate * SECONDS) * np.cos(rate * np.sqrt(1 - damping**2) * SECONDS)
    return np.exp(-rate * (damping - np.sqrt(damping**2 - 1)) * SECONDS)


def swing_fit(x):
    return np.mean((np.clip(x[2] * free_swing(x[0], x[1]), -1.2, 1.2) - SWING) ** 2)


OMEGA = np.logspace(0, 5, 80)
OHMS = 12 + 150 / (1 + 1j * OMEGA * 150 * 2e-5) + 1j * OMEGA * 3e-5


def impedance(x):
    model = x[0] + x[1] / (1 + 1j * OMEGA * x[1] * x[2] * 1e-6) + 1j * OMEGA * x[3] * 1e-6
    return np.sum(np.abs(model - OHMS) ** 2)


FEATURES = _rng.normal(size=(150, 4))
TARGETS = np.sin(FEATURES[:, 0]) + 0.5 * FEATURES[:, 1] * FEATURES[:, 2]


def tiny_network(w):
    hidden = np.tanh(FEATURES @ w[:20].reshape(4, 5) + w[20:25])
    return np.mean((hidden @ w[25:30] + w[30] - TARGETS) ** 2)


PRESSURES = np.linspace(1, 60, 50)
MOLAR_VOLUMES = 24.9 / PRESSURES - 0.05


def gas_volume(pressure, attraction, size):
    volume, step = 24.9 / pressure, 1.0
    while abs(step) > 1e-8:
        step = 24.9 / (pressure + attraction / volume**2) + size - volume
        volume += step
    return volume


def gas_fit(x):
    volumes = np.array([gas_volume(p, x[0], x[1]) for p in PRESSURES])
    return np.sum((volumes / MOLAR_VOLUMES - 1) ** 2)


def oven_pid(gains):
    kp, ki, kd = gains
    heater = oven = summed = score = 0.0
    before = 1.0
    for step in range(200):
        error = 1 - oven
        summed += 0.05 * error
        drive = max(0.0, min(3.0, kp * error + ki * summed + kd * (error - before) / 0.05))
        before = error
        heater += 0.05 * (drive - heater) / 0.4
        oven += 0.05 * (heater - oven) / 1.5
        score += 0.0025 * step * abs(error)
    return score


CASES = 2600 / np.cosh((np.arange(100) - 42) / 13) ** 2


def epidemic(p):
    well, ill = np.zeros(100), np.zeros(100)
    well[0], ill[0] = 1e4 - p["seed"], p["seed"]
    for day in range(99):
        caught = p["spread"] * well[day] * ill[day] / 1e4
        well[day + 1] = well[day] - caught
        ill[day + 1] = ill[day] + caught - p["recover"] * ill[day]
    return mscso.Outcome(residuals=ill - CASES)


class Microgrid:
    def __init__(self):
        hour = np.arange(48)
        self.sun = np.maximum(0, np.sin((hour % 24 - 6) * np.pi / 12))
        self.demand = 3 + 1.5 * np.cos((hour - 19) * np.pi / 12)

    def cost(self, x):
        panels, capacity = x
        charge, bought = capacity / 2, 0.0
        for sun, demand in zip(self.sun, self.demand, strict=True):
            spare = panels * sun - demand
            if spare >= 0:
                charge = min(capacity, charge + 0.92 * spare)
            elif charge >= -spare:
                charge += spare
            else:
                bought += -spare - charge
                charge = 0.0
        return 0.55 * panels + 0.2 * capacity + 0.3 * bought


CORPUS = {
    "rastrigin_numpy": (rastrigin_numpy, [(-5.12, 5.12)] * 30, {}),
    "rosenbrock_generator": (rosenbrock_generator, [(-5, 10)] * 30, {}),
    "griewank_loop": (griewank_loop, [(-600, 600)] * 30, {}),
    "heat_sink": (
        heat_sink,
        {"fin": (5e-4, 4e-3), "gap": (2e-3, 0.012), "height": (0.01, 0.08), "length": (0.04, 0.2)},
        {},
    ),
    "silo": (silo_cost, [(1, 8), (2, 14), (0.5, 6)], {"constraints": SILO_RULES}),
    "belt_drive": (belt_drive, [(0.06, 0.3), (0.2, 0.9), (0.3, 1.5), (0.02, 0.15)], {}),
    "pump_station": (PumpStation(0.03).cost, [(0, 5), (1, 6), (0.6, 1.2)], {}),
    "delivery_round": (delivery_round, [(0, 1)] * 15, {}),
    "assign_jobs": (assign_jobs, [(0, 3)] * 12, {"integrality": [True] * 12}),
    "baking_logged": (baking_logged, [(-1.7, 1.7)] * 3, {}),
    "drone_route": (drone_route, [(0, 100)] * 10, {}),
    "dose_curve": (dose_curve, {"scale": (1, 40), "clear": (0.01, 0.6), "absorb": (0.6, 5)}, {}),
    "spectrum": (
        make_spectrum(),
        [(0, 5), (400, 550), (3, 60), (0, 5), (550, 700), (3, 60), (0, 1)],
        {},
    ),
    "swing_fit": (swing_fit, [(0.5, 8), (0.01, 2), (0.2, 2)], {}),
    "impedance": (impedance, [(1, 50), (20, 400), (1, 100), (1, 100)], {}),
    "tiny_network": (tiny_network, [(-3, 3)] * 31, {}),
    "gas_fit": (gas_fit, [(0, 2), (0.01, 0.06)], {}),
    "oven_pid": (oven_pid, [(0, 20), (0, 10), (0, 3)], {}),
    "epidemic": (epidemic, {"spread": (0.1, 0.8), "recover": (0.03, 0.4), "seed": (1, 60)}, {}),
    "microgrid": (Microgrid().cost, [(0, 30), (0, 80)], {}),
}
