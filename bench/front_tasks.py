"""Engineering problems of two or three objectives, for fronts from few evaluations.

`auto`'s models were developed on DEVELOPMENT. HELD_OUT played no part in their design. Each model
takes its variables as numbers or as arrays, and gives its costs and the g of g <= 0.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import moocore
import numpy as np

import mscso

Outputs = tuple[list[Any], list[Any]]
REFERENCE = 1.1  # in each objective, scaled to the true front's range


@dataclass(frozen=True)
class FrontTask:
    model: Callable[..., Outputs]
    bounds: list[tuple[float, float]]
    integers: tuple[int, ...] = ()

    def outcome(self, x: Any) -> mscso.Outcome:
        costs, limits = self.model(*x)
        return mscso.Outcome(tuple(costs), constraints=np.array(limits) if limits else None)

    def solve(self, **arguments: Any) -> Any:
        integrality = [j in self.integers for j in range(len(self.bounds))]
        return mscso.pareto(self.outcome, self.bounds, integrality=integrality, **arguments)

    def true_front(self, evaluations: int = 300_000) -> Any:
        return self.solve(maxfev=evaluations, front_size=2000, vectorized=True, rng=0).fun


def share(costs: Any, true: Any) -> float:
    """Of the true front's hypervolume."""
    low, span = true.min(axis=0), np.ptp(true, axis=0)

    def volume(points: Any) -> float:
        return moocore.hypervolume((points - low) / span, ref=np.full(len(low), REFERENCE))

    return volume(costs) / volume(true) if len(costs) else 0.0


def two_bar_truss(left: Any, right: Any, height: Any) -> Outputs:
    """Deb and Srinivasan (2006)."""
    long, short = np.hypot(4, height), np.hypot(1, height)
    stress = np.maximum(20 * long / left, 80 * short / right) / height
    return [left * long + right * short, stress], [stress - 1e5]


def four_bar_truss(a: Any, b: Any, c: Any, d: Any) -> Outputs:
    """Stadler and Dauer (1992)."""
    root = np.sqrt(2)
    return [2 * a + root * (b + c) + d, 2 / a + 2 * root * (1 / b - 1 / c) + 2 / d], []


def welded_beam(weld: Any, length: Any, height: Any, width: Any) -> Outputs:
    """Deb and Srinivasan (2006)."""
    arm = np.hypot(length, weld + height) / 2
    inertia = np.sqrt(2) * weld * length * (length**2 / 12 + (weld + height) ** 2 / 4)
    direct, turning = 6000 / (np.sqrt(2) * weld * length), 6000 * (14 + length / 2) * arm / inertia
    shear = np.sqrt(direct**2 + turning**2 + direct * turning * length / arm)
    buckling = 64746.022 * (1 - 0.0282346 * height) * height * width**3
    cost = 1.10471 * weld**2 * length + 0.04811 * height * width * (14 + length)
    limits = [shear - 13600, 504000 / (width * height**2) - 30000, weld - width, 6000 - buckling]
    return [cost, 2.1952 / (width * height**3)], limits


def disc_brake(inner: Any, outer: Any, force: Any, surfaces: Any) -> Outputs:
    """Ray and Liew (2002)."""
    area, lever = outer**2 - inner**2, outer**2 + outer * inner + inner**2
    lever = lever / (outer + inner)
    limits = [
        20 - (outer - inner),
        2.5 * (surfaces + 1) - 30,
        force - 0.4 * 3.14 * area,
        2.22e-3 * force * lever - area,
        900 - 2.66e-2 * force * surfaces * lever,
    ]
    return [4.9e-5 * area * (surfaces - 1), 9.82e6 / (force * surfaces * lever)], limits


def crashing_car(a: Any, b: Any, c: Any, d: Any, e: Any) -> Outputs:
    """Mass, deceleration and intrusion (Liao et al. 2008)."""
    mass = 1640.2823 + 2.3573285 * a + 2.3220035 * b + 4.5688768 * c + 7.7213633 * d + 4.4559504 * e
    shock = 6.5856 + a * (1.15 - 0.1106 * a - 0.3695 * d + 0.0861 * e) + b * (0.3628 * d - 1.0427)
    shock = shock + c * (0.9738 - 0.3437 * c) + d * (0.8364 + 0.1764 * d)
    dent = -0.0551 + 0.0181 * a + b * (0.1024 - 0.0073 * a - 0.0241 * b + 0.024 * c - 0.0118 * d)
    return [mass, shock, dent + c * (0.0421 - 0.0204 * d - 0.008 * e) + 0.0109 * d**2], []


def cantilever(*sizes: Any) -> Outputs:
    bend = sum(weight / size**3 for weight, size in zip((61, 37, 19, 7, 1), sizes, strict=True))
    return [0.0624 * sum(sizes), bend], []


def pipeline(bore: Any, wall: Any, lagging: Any, speed: Any) -> Outputs:
    """Cost, pumping power and lost heat, for a least flow."""
    flow, outer = np.pi / 4 * bore**2 * speed, bore + 2 * wall
    drop = 0.316 * (1e6 * speed * bore) ** -0.25 * 5e5 * speed**2 / bore
    cost = 6e4 * wall * (bore + wall) + 900 * lagging * (outer + lagging)
    heat = 80 / (np.log1p(2 * lagging / outer) / 0.25 + 0.03 / (outer + 2 * lagging))
    limits = [0.02 - flow, (drop + 1.5e6 + 1.2e6 * speed) * bore / (2 * wall) - 9e7]
    return [cost, drop * flow, heat], limits


def absorber(mass: Any, tuning: Any, damping: Any) -> Outputs:
    """The peak response of a structure with a tuned mass, against that mass."""
    w = np.linspace(0.6, 1.4, 161).reshape((-1,) + (1,) * np.ndim(mass))
    own = tuning**2 + 2j * damping * tuning * w
    main = np.abs((own - w**2) / ((1 - w**2 + 0.02j * w) * (own - w**2) - mass * w**2 * own))
    stroke = (main * np.abs(w**2 / (own - w**2))).max(axis=0)
    return [mass, main.max(axis=0)], [stroke - 60]


def bowls(seed: int, objectives: int, dim: int, limits: int) -> FrontTask:
    """Rotated, rippled bowls under curved limits. No power of a variable describes them."""
    rng = np.random.default_rng([seed, 2])
    centres, shapes = rng.uniform(-0.8, 0.8, (objectives, dim)), rng.normal(size=(9, dim, dim))
    normals, waves = rng.normal(size=(limits, dim)), rng.normal(size=(9, dim))

    def model(*x: Any) -> Outputs:
        z = np.stack(x, axis=-1)
        costs = [
            (((z - centre) @ (np.eye(dim) + 0.35 * shape)) ** 2).sum(-1) + 0.2 * np.sin(z @ wave)
            for centre, shape, wave in zip(centres, shapes, 1.5 * waves, strict=False)
        ]
        away = z - centres.mean(axis=0)
        bounds = zip(normals, waves[::-1], strict=False)
        return costs, [away @ normal - 0.4 * np.cos(away @ wave) for normal, wave in bounds]

    return FrontTask(model, [(-1, 1)] * dim)


def i_beam(height: Any, width: Any, web: Any, flange: Any) -> Outputs:
    """Osyczka (1985)."""
    clear = height - 2 * flange
    strong = web * clear**3 + 2 * width * flange * (4 * flange**2 + 3 * height * clear)
    weak = clear * web**3 + 2 * flange * width**3
    stress = 180000 * height / strong + 15000 * width / weak
    return [2 * width * flange + web * clear, 60000 / strong], [stress - 16]


def rocket_injector(a: Any, h: Any, o: Any, t: Any) -> Outputs:
    """Two temperatures and the flame's length (Vaidyanathan et al. 2003)."""
    face = 0.692 + a * (0.477 - 0.167 * a - 0.0129 * h - 0.0634 * o - 0.0521 * t)
    face = face + h * (0.0796 * h - 0.687 - 0.0257 * o + 0.00156 * t)
    face = face + o * (0.0877 * o - 0.08 + 0.00198 * t) + t * (0.0184 * t - 0.065)
    flame = 0.153 + a * (0.175 * a - 0.322 + 0.0185 * h - 0.251 * o + 0.0134 * t)
    flame = flame + h * (0.396 - 0.0701 * h + 0.179 * o + 0.0296 * t)
    flame = flame + o * (0.424 + 0.015 * o + 0.0752 * t) + t * (0.0226 + 0.0192 * t)
    tip = 0.37 + a * (0.0141 * h - 0.205 - 0.135 * a + 0.208 * o + 0.353 * t - 0.184 * t**2)
    tip = tip + a * (a * (0.202 * h - 0.281 * o) - h * (0.342 * h + 0.281 * o))
    tip = tip + h * (0.0307 + 0.0998 * h + o * (0.281 * o - 0.0301 - 0.245 * h))
    return [face, flame, tip + o * (0.108 - 0.226 * o - 0.0497 * t) + t * (1.019 - 0.423 * t)], []


def coil_spring(turns: Any, coil: Any, wire: Any) -> Outputs:
    """Volume against stress, after Kannan and Kramer (1994)."""
    index, rate = coil / wire, 11.5e6 * wire**4 / (8 * turns * coil**3)
    factor = (4 * index - 1) / (4 * index - 4) + 0.615 / index
    stress = 8000 * factor * coil / (np.pi * wire**3)
    length = 1000 / rate + 1.05 * (turns + 2) * wire
    limits = [length - 14, coil + wire - 3, 3 - index, 1.25 - 700 / rate, stress - 189000]
    return [np.pi**2 / 4 * wire**2 * coil * (turns + 2), stress], limits


def vessel(shell: Any, head: Any, radius: Any, length: Any) -> Outputs:
    """Cost against volume, after Sandgren (1990)."""
    cost = shell * length * (0.6224 * radius + 3.1661 * shell) + 1.7781 * head * radius**2
    volume = np.pi * radius**2 * (length + 4 / 3 * radius)
    limits = [0.0193 * radius - shell, 0.00954 * radius - head]
    return [cost + 19.84 * shell**2 * radius, -volume], limits


def heat_sink(fins: Any, thickness: Any, height: Any, speed: Any) -> Outputs:
    """Thermal resistance, mass and fan power of plate fins, 0.1 m wide and long."""
    gap = np.maximum((0.1 - fins * thickness) / (fins - 1), 2e-4)
    film = (((2.9e-5 / (speed * gap)) ** 3) * 1e6 + (12 * np.sqrt(speed)) ** -3) ** (-1 / 3)
    reach = height * np.sqrt(2 * film / (200 * thickness))
    resistance = 1 / (film * 0.2 * fins * height * np.tanh(reach) / reach)
    drop = 2.2e-5 * speed / gap**2 + 0.5 * speed**2
    costs = [resistance, 270 * fins * thickness * height + 0.1, drop * speed * gap * height * fins]
    return costs, [resistance - 0.8, drop - 120, height / thickness - 60]


def flywheel(outer: Any, ratio: Any, width: Any, speed: Any) -> Outputs:
    """Mass against stored energy."""
    inner = ratio * outer
    mass = 7850 * np.pi * width * (outer**2 - inner**2)
    stress = 7850 * speed**2 * (0.825 * outer**2 + 0.175 * inner**2)
    limits = [stress - 2.5e8, mass * speed - 2e5, 0.03 - (outer - inner)]
    return [mass, -mass * (outer**2 + inner**2) * speed**2 / 4], limits


def turning(speed: Any, feed: Any, depth: Any) -> Outputs:
    """Time, tool wear and roughness of a cut on a lathe."""
    time = 300 / (speed * feed * depth) + 0.4 / depth
    life = 6e11 / (speed**5 * feed**1.75 * depth**0.75)
    force = 108 * feed**0.75 * depth**0.95
    finish = feed**2 / 0.0096 + 900 * depth**0.25 / speed
    return [time, time / life, finish], [force - 200, force * speed / 5202 - 5, 10 - life]


def suspension(spring: Any, damper: Any, tyre: Any, wheel: Any) -> Outputs:
    """Discomfort against the variation of grip, for a quarter of a car on a random road."""
    body = 300
    whole = body + wheel
    shake = whole * spring**2 / (damper * body**2) + damper * tyre / body**2
    grip = whole**2 * (whole * spring**2 / body**2 - 2 * wheel * spring * tyre / (body * whole))
    grip = (grip + tyre**2 * wheel) / damper + whole**2 * damper * tyre / body**2
    limits = [whole / damper - 0.45, 1.3e5 + 4e6 / wheel - tyre]
    return [np.sqrt(shake), np.sqrt(grip)], limits


DEVELOPMENT = {
    "two-bar truss": FrontTask(two_bar_truss, [(1e-5, 0.01), (1e-5, 0.01), (1, 3)]),
    "four-bar truss": FrontTask(four_bar_truss, [(1, 3), (2**0.5, 3), (2**0.5, 3), (1, 3)]),
    "welded beam": FrontTask(welded_beam, [(0.125, 5), (0.1, 10), (0.1, 10), (0.125, 5)]),
    "disc brake": FrontTask(disc_brake, [(55, 80), (75, 110), (1000, 3000), (2, 20)], (3,)),
    "crashing car": FrontTask(crashing_car, [(1, 3)] * 5),
    "cantilever": FrontTask(cantilever, [(1, 10)] * 5),
    "pipeline": FrontTask(pipeline, [(0.05, 0.4), (0.002, 0.02), (0.01, 0.2), (0.3, 4)]),
    "absorber": FrontTask(absorber, [(0.01, 0.2), (0.6, 1.2), (0.02, 0.5)]),
    "bowls, 2 objectives": bowls(0, 2, 5, 3),
    "bowls, 3 objectives": bowls(1, 3, 4, 2),
}
HELD_OUT = {
    "I-beam": FrontTask(i_beam, [(10, 80), (10, 50), (0.9, 5), (0.9, 5)]),
    "rocket injector": FrontTask(rocket_injector, [(0, 1)] * 4),
    "coil spring": FrontTask(coil_spring, [(1, 32), (0.6, 3), (0.2, 0.5)], (0,)),
    "vessel": FrontTask(vessel, [(0.0625, 6.25), (0.0625, 6.25), (10, 200), (10, 240)]),
    "heat sink": FrontTask(heat_sink, [(5, 40), (5e-4, 2e-3), (0.01, 0.08), (0.5, 8)], (0,)),
    "flywheel": FrontTask(flywheel, [(0.1, 0.6), (0.1, 0.9), (0.02, 0.2), (100, 1500)]),
    "turning": FrontTask(turning, [(50, 400), (0.1, 0.9), (0.5, 4)]),
    "suspension": FrontTask(suspension, [(5e3, 8e4), (300, 5000), (1.5e5, 3.5e5), (25, 60)]),
}
