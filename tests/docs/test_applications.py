"""Each application against an answer found another way."""

import itertools
import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy.sparse.csgraph import dijkstra

import mscso
from helpers import ROOT, peer


def run(name):
    example = runpy.run_path(str(ROOT / "examples" / f"{name}.py"))
    assert Path(f"{name}.png").stat().st_size > 0
    assert all(result.success for result in example["results"].values())
    return example, *(example["results"][method].fun for method in ("mscso", "auto"))


@pytest.mark.thorough
def test_feature_selection_against_every_subset():
    peer("sklearn")
    example, cats, auto = run("feature_selection")
    x, y = (example[name] - example[name].mean(axis=0) for name in ("X", "y"))
    gram, moments, scores = x.T @ x, x.T @ y, np.full(2**16, np.inf)
    for size in range(1, 17):
        used = np.array(list(itertools.combinations(range(16), size)))
        slopes = np.linalg.solve(gram[used[:, :, None], used[:, None]], moments[used][..., None])
        misfit = (y @ y - (slopes[..., 0] * moments[used]).sum(axis=1)) / len(y)
        scores[(2**used).sum(axis=1)] = len(y) * np.log(misfit) + size * np.log(len(y))

    def look_up(p):
        return scores[p["use"] @ 2 ** np.arange(16)]

    assert auto == pytest.approx(scores.min(), abs=1e-6)  # the best two are 0.4 apart
    assert cats == pytest.approx(look_up(example["results"]["mscso"].params))
    # MSCSO finds the best subset in a third of its runs, and random search would in one of 80.
    found = [mscso.minimize(look_up, example["space"], maxfev=800, rng=s).fun for s in range(30)]
    assert found.count(scores.min()) >= 4
    assert np.median(found) < np.sort(scores)[10]


def test_thresholds_against_dynamic_programming():
    example, cats, auto = run("image_thresholds")
    sums = [np.append(0, np.cumsum(example["share"] * np.arange(256) ** k)) for k in range(3)]
    weight, first, second = (each - each[:, None] for each in sums)
    within = np.where(weight > 0, second - first**2 / np.maximum(weight, 1e-100), np.inf)
    least = within[0]
    for _ in range(5):
        least = (least[:, None] + within).min(axis=0)
    assert auto == pytest.approx(least[-1], rel=1e-9)
    assert cats == pytest.approx(least[-1], rel=0.02)


@pytest.mark.thorough
def test_the_path_against_a_visibility_graph():
    example, cats, auto = run("path_planning")
    centres, radii = example["CENTRES"] @ [1, 1j], example["RADII"]
    rims = centres[:, None] + 1.002 * radii[:, None] * np.exp(2j * np.pi * np.arange(60) / 60)
    nodes = np.append([1j * example["START"], 10 + 1j * example["GOAL"]], rims)
    legs = nodes - nodes[:, None] + 1e-12
    clear = np.ones(legs.shape, bool)
    for centre, radius in zip(centres, radii, strict=True):
        offset = (centre - nodes)[:, None]
        clear &= abs(offset - (offset / legs).real.clip(0, 1) * legs) >= radius
    shortest = dijkstra(abs(legs) * clear, indices=0)[1]  # of any shape, so a little shorter
    assert 0.999 * shortest < auto < 1.01 * shortest  # the next best route is 4% longer
    # Each route is a local minimum, and one in six of MSCSO's runs takes the best.
    given = {"bounds": [(-3, 3)] * 9, "maxfev": 20_000, **example["given"]}
    others = (mscso.minimize(example["length"], rng=seed, **given).fun for seed in range(1, 50))
    assert any(
        0.999 * shortest < each < 1.01 * shortest for each in itertools.chain([cats], others)
    )


def test_the_flow_shop_against_every_order():
    example, cats, auto = run("flow_shop")
    orders = np.array(list(itertools.permutations(range(9))), np.int8)
    free = np.zeros((5, len(orders)), int)
    for jobs in orders.T:
        for machine, minutes in enumerate(example["MINUTES"].T):
            left = free[machine - 1] if machine else 0
            free[machine] = np.maximum(free[machine], left) + minutes[jobs]
    assert auto == free[-1].min()
    assert cats == pytest.approx(free[-1].min(), rel=0.01)
