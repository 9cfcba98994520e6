"""The schedules of epsilon."""

import numpy as np
import pytest
from scipy import stats

import rrrt_ros as rr
from rrrt_ros.risk.epsilon import BallScales


@pytest.mark.parametrize(
    ("schedule", "expected"),
    [
        (rr.Constant(0.5), [0.5, 0.5, 0.5, 0.5]),
        (rr.Growing(0.5), [0.5, 1, 2, 4]),
        (rr.Growing(0.5, power=2, max=10), [0.5, 2, 8, 10]),
    ],
)
def test_fixed_schedules(schedule, expected):
    fixed, per_variance = schedule.terms(np.arange(4), BallScales(2.0, 2, 10))
    assert fixed == pytest.approx(expected)
    assert not per_variance.any()


def test_growth_never_overflows():
    assert np.isfinite(rr.Growing(1e6).terms(np.array([10**6]), BallScales(2.0, 2, 10))[0]).all()


@pytest.mark.parametrize("dimensions", [2, 4])
@pytest.mark.parametrize("crossing", [1, 30])
def test_a_confidence_spends_no_more_than_its_chance_over_any_plan(dimensions, crossing):
    scales = BallScales(1.0, dimensions, crossing)
    _, quantiles = rr.Confidence(0.9).terms(np.arange(20_000), scales)
    assert 0.075 < stats.chi2.sf(quantiles, dimensions).sum() <= 0.1
