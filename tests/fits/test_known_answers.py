"""A quick part of bench/explanations.py."""

import pytest

from explanations import design_verdicts, fit_verdicts, tally


@pytest.mark.thorough
@pytest.mark.parametrize("is_rough", [False, True])
def test_no_number_of_a_design_is_wrong_without_a_note(is_rough):
    counts = tally(design_verdicts(number, is_rough) for number in range(500, 512))
    for (kind, way), count in counts.items():
        if kind == "within two deviations":
            assert count["wrong"] <= 0.2 * count.total()
            continue
        assert count["wrong"] == 0, (kind, way)
        if not is_rough:
            assert count["right"] >= (0.9 if way == "with fun" else 0.7) * count.total(), kind


@pytest.mark.parametrize("is_rough", [False, True])
def test_no_standard_error_is_wrong_without_a_note(is_rough):
    numbers = [*range(500, 524), 452, 581]  # in the last two, far points mislead
    (count,) = tally(fit_verdicts(number, is_rough) for number in numbers).values()
    assert count["wrong"] == 0
    assert count["right"] >= 0.9 * count.total()
