"""Fit a damped oscillation to noisy data. Each wrong frequency is a local minimum."""

import numpy as np

import mscso

TRUE = np.array([2.0, 0.3, 7.0, 1.0])  # amplitude, damping, frequency, phase


def model(rows: np.ndarray, t: np.ndarray) -> np.ndarray:
    amplitude, damping, frequency, phase = rows.T[:, :, None]
    return np.asarray(amplitude * np.exp(-damping * t) * np.cos(frequency * t + phase))


def misfit(rows: np.ndarray, t: np.ndarray, measured: np.ndarray) -> np.ndarray:
    return np.asarray(((model(rows, t) - measured) ** 2).mean(axis=1))


t = np.linspace(0, 10, 200)
measured = model(TRUE[None], t)[0] + np.random.default_rng(0).normal(0, 0.05, len(t))

bounds = [(0, 5), (0, 2), (0, 20), (-np.pi, np.pi)]
result = mscso.minimize(
    misfit, bounds, args=(t, measured), vectorized="rows", method="auto", maxfev=10_000, rng=0
)
print("fitted", result.x.round(3), "true", TRUE)
