"""The problems in plain numpy, a point at a time, from their published definitions."""

import numpy as np
from numpy import cos, exp, pi, sin, sqrt


def _index(x):
    return np.arange(1, len(x) + 1)


def _wall(x, a):
    return np.sum(100 * np.maximum(abs(x) - a, 0) ** 4)


def _penalized_1(x):
    y = 1 + (x + 1) / 4
    chain = np.sum((y[:-1] - 1) ** 2 * (1 + 10 * sin(pi * y[1:]) ** 2))
    return pi / len(x) * (10 * sin(pi * y[0]) ** 2 + chain + (y[-1] - 1) ** 2) + _wall(x, 10)


def _penalized_2(x):
    chain = np.sum((x[:-1] - 1) ** 2 * (1 + sin(3 * pi * x[1:]) ** 2))
    last = (x[-1] - 1) ** 2 * (1 + sin(2 * pi * x[-1]) ** 2)
    return 0.1 * (sin(3 * pi * x[0]) ** 2 + chain + last) + _wall(x, 5)


SCALABLE = {
    "F1": lambda x: np.sum(x**2),
    "F2": lambda x: np.sum(abs(x)) + np.prod(abs(x)),
    "F3": lambda x: np.sum(np.cumsum(x) ** 2),
    "F4": lambda x: np.max(abs(x)),
    "F5": lambda x: np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (x[:-1] - 1) ** 2),
    "F6": lambda x: np.sum((x + 0.5) ** 2),
    "F8": lambda x: -np.sum(x * sin(sqrt(abs(x)))),
    "F9": lambda x: np.sum(x**2 - 10 * cos(2 * pi * x) + 10),
    "F10": lambda x: (
        -20 * exp(-0.2 * sqrt(np.mean(x**2))) - exp(np.mean(cos(2 * pi * x))) + 20 + np.e
    ),
    "F11": lambda x: np.sum(x**2) / 4000 - np.prod(cos(x / sqrt(_index(x)))) + 1,
    "F12": _penalized_1,
    "F13": _penalized_2,
}


def quartic(x):
    return np.sum(_index(x) * x**4)


def _table(text):
    return np.array([row.split() for row in text.split(";")], dtype=float)


def _foxholes(x):
    side = [-32, -16, 0, 16, 32]
    holes = np.column_stack([np.tile(side, 5), np.repeat(side, 5)])
    return 1 / (1 / 500 + np.sum(1 / (np.arange(1, 26) + np.sum((x - holes) ** 6, axis=1))))


def _kowalik(x):
    a = _table(".1957 .1947 .1735 .16 .0844 .0627 .0456 .0342 .0323 .0235 .0246")
    b = 1 / _table(".25 .5 1 2 4 6 8 10 12 14 16")
    return np.sum((a - x[0] * (b**2 + b * x[1]) / (b**2 + b * x[2] + x[3])) ** 2)


def _camel(x, y):
    return 4 * x**2 - 2.1 * x**4 + x**6 / 3 + x * y - 4 * y**2 + 4 * y**4


def _branin(x, y):
    return (
        (y - 5.1 * x**2 / (4 * pi**2) + 5 * x / pi - 6) ** 2 + 10 * (1 - 1 / (8 * pi)) * cos(x) + 10
    )


def _goldstein_price(x, y):
    first = 1 + (x + y + 1) ** 2 * (19 - 14 * x + 3 * x**2 - 14 * y + 6 * x * y + 3 * y**2)
    return first * (
        30 + (2 * x - 3 * y) ** 2 * (18 - 32 * x + 12 * x**2 + 48 * y - 36 * x * y + 27 * y**2)
    )


def _hartmann(a, p):
    return lambda x: -np.dot([1, 1.2, 3, 3.2], exp(-np.sum(a * (x - p) ** 2, axis=1)))


def _shekel(m):
    a = _table(
        "4 4 4 4;1 1 1 1;8 8 8 8;6 6 6 6;3 7 3 7;2 9 2 9;5 5 3 3;8 1 8 1;6 2 6 2;7 3.6 7 3.6"
    )
    c = np.array([0.1, 0.2, 0.2, 0.4, 0.4, 0.6, 0.3, 0.7, 0.5, 0.5])
    return lambda x: -np.sum(1 / (np.sum((x - a[:m]) ** 2, axis=1) + c[:m]))


FIXED = {
    "F14": _foxholes,
    "F15": _kowalik,
    "F16": lambda x: _camel(*x),
    "F17": lambda x: _branin(*x),
    "F18": lambda x: _goldstein_price(*x),
    "F19": _hartmann(
        _table("3 10 30;.1 10 35;3 10 30;.1 10 35"),
        _table(".3689 .117 .2673;.4699 .4387 .747;.1091 .8732 .5547;.03815 .5743 .8828"),
    ),
    "F20": _hartmann(
        _table("10 3 17 3.5 1.7 8;.05 10 17 .1 8 14;3 3.5 1.7 10 17 8;17 8 .05 10 .1 14"),
        _table(
            "1312 1696 5569 124 8283 5886;2329 4135 8307 3736 1004 9991;"
            "2348 1451 3522 2883 3047 6650;4047 8828 8732 5743 1091 381"
        )
        / 1e4,
    ),
    "F21": _shekel(5),
    "F22": _shekel(7),
    "F23": _shekel(10),
}


def _pressure_vessel(ts, th, r, length):
    f = 0.6224 * ts * r * length + 1.7781 * th * r**2 + 3.1661 * ts**2 * length + 19.84 * ts**2 * r
    volume = pi * r**2 * length + 4 * pi * r**3 / 3
    return f, [0.0193 * r - ts, 0.00954 * r - th, 1 - volume / 1296000, length / 240 - 1]


def _speed_reducer(x1, x2, x3, x4, x5, x6, x7):
    f = 0.7854 * x1 * x2**2 * (3.3333 * x3**2 + 14.9334 * x3 - 43.0934) - 1.508 * x1 * (
        x6**2 + x7**2
    )
    f += 7.4777 * (x6**3 + x7**3) + 0.7854 * (x4 * x6**2 + x5 * x7**2)
    ratios = [
        27 / (x1 * x2**2 * x3),
        397.5 / (x1 * x2**2 * x3**2),
        1.93 * x4**3 / (x2 * x3 * x6**4),
        1.93 * x5**3 / (x2 * x3 * x7**4),
        sqrt((745 * x4 / (x2 * x3)) ** 2 + 16.9e6) / (110 * x6**3),
        sqrt((745 * x5 / (x2 * x3)) ** 2 + 157.5e6) / (85 * x7**3),
        x2 * x3 / 40,
        5 * x2 / x1,
        x1 / (12 * x2),
        (1.5 * x6 + 1.9) / x4,
        (1.1 * x7 + 1.9) / x5,
    ]
    return f, np.array(ratios) - 1


def _welded_beam(h, w, t, b, divisor=12):
    load, span, young, shear = 6000, 14, 30e6, 12e6
    tau1, radius = load / (sqrt(2) * h * w), sqrt(w**2 / 4 + ((h + t) / 2) ** 2)
    moment = 2 * sqrt(2) * h * w * (w**2 / divisor + ((h + t) / 2) ** 2)
    tau2 = load * (span + w / 2) * radius / moment
    buckling = 4.013 * young * sqrt(t**2 * b**6 / 36) / span**2
    buckling *= 1 - t / (2 * span) * sqrt(young / (4 * shear))
    return 1.10471 * h**2 * w + 0.04811 * t * b * (14 + w), [
        sqrt(tau1**2 + tau1 * tau2 * w / radius + tau2**2) / 13600 - 1,
        6 * load * span / (b * t**2) / 30000 - 1,
        4 * load * span**3 / (young * t**3 * b) / 0.25 - 1,
        h - b,
        1 - buckling / load,
        0.125 - h,
        (0.10471 * h**2 + 0.04811 * t * b * (14 + w)) / 5 - 1,
    ]


def _spring(d, coil, n):
    return (n + 2) * coil * d**2, [
        1 - coil**3 * n / (71785 * d**4),
        (4 * coil**2 - d * coil) / (12566 * (coil * d**3 - d**4)) + 1 / (5108 * d**2) - 1,
        1 - 140.45 * d / (coil**2 * n),
        (d + coil) / 1.5 - 1,
    ]


def _cantilever(*x):
    return 0.0624 * sum(x), [np.sum(np.array([61, 37, 19, 7, 1]) / np.array(x) ** 3) - 1]


def _clutch_brake(ri, ro, t, force, z):
    area, radius = pi * (ro**2 - ri**2), 2 / 3 * (ro**3 - ri**3) / (ro**2 - ri**2)
    torque, p, v = 0.5 * force * z * radius / 1000, force / area, 250 * pi * radius / 30000
    time = 55 * 250 * pi / (30 * (torque + 3))
    g = [1 - (ro - ri) / 20, (z + 1) * (t + 0.5) / 30 - 1, p - 1, p * v / 10 - 1, v / 10 - 1]
    return 7.8e-6 * area * t * (z + 1), [*g, time / 15 - 1, 1 - torque / 60, -time]


# Each response is its limit, then terms of a coefficient and the numbers of its variables.
_CAR = """
1; 1.16; -.3717 2 4; -.00931 2 10; -.484 3 9; .01343 6 10 |
.32; .261; -.0159 1 2; -.188 1 8; -.019 2 7; .0144 3 5; .0008757 5 10; .08045 6 9; .00139 8 11;
.00001575 10 11 |
.32; .214; .00817 5; -.131 1 8; -.0704 1 9; .03099 2 6; -.018 2 7; .0208 3 8; .121 3 9;
-.00364 5 6; .0007715 5 10; -.0005354 6 10; .00121 8 11; .00184 9 10; -.018 2 2 |
.32; .74; -.61 2; -.163 3 8; .001232 3 10; -.166 7 9; .227 2 2 |
32; 28.98; 3.818 3; -4.2 1 2; .0207 5 10; 6.63 6 9; -7.77 7 8; .32 9 10 |
32; 33.86; 2.95 3; .1792 10; -5.057 1 2; -11 2 8; -.0215 5 10; -9.98 7 8; 22 8 9 |
32; 46.36; -9.9 2; -12.9 1 8; .1107 3 10 |
4; 4.72; -.5 4; -.19 2 3; -.0122 4 10; .009325 6 10; .000191 11 11 |
9.9; 10.58; -.674 1 2; -1.95 2 8; .02054 3 10; -.0198 4 10; .028 6 10 |
15.7; 16.45; -.489 3 7; -.843 5 6; .0432 9 10; -.0556 9 11; -.000786 11 11
"""


def _car_side_impact(*x):
    def term(coefficient, *variables):
        return float(coefficient) * np.prod([x[int(k) - 1] for k in variables])

    responses = [[term(*t.split()) for t in line.split(";")] for line in _CAR.split("|")]
    weight = 1.98 + np.dot([4.9, 6.67, 6.98, 4.01, 1.78, 0, 2.73], x[:7])
    return weight, [sum(terms) / limit - 1 for limit, *terms in responses]


ENGINEERING = {
    "pressure_vessel": _pressure_vessel,
    "pressure_vessel_discrete": _pressure_vessel,
    "speed_reducer": _speed_reducer,
    "welded_beam": _welded_beam,
    "welded_beam_paper": lambda *x: _welded_beam(*x, divisor=4),
    "spring": _spring,
    "cantilever": _cantilever,
    "clutch_brake": _clutch_brake,
    "car_side_impact": _car_side_impact,
}
