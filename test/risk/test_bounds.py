"""Each closed form against reference values, and against Monte Carlo on the true geometry."""

import numpy as np
import pytest
from scipy import stats

import rrrt_ros as rr
from rrrt_ros.arrays import norm, rotation, square_root
from rrrt_ros.risk.constraints import RobustConstraints
from rrrt_ros.risk.goal import goal_risk, largest_offset
from rrrt_ros.risk.spread import Spread
from rrrt_ros.world.disc import Disc

SIGMA = np.array(0.554543)  # of the paper's filter, once it has settled
NORMALS = stats.norm.ppf(stats.qmc.Sobol(2, seed=0).random(2**15))
SAMPLING_ERROR = 0.004  # metres
RIM = np.array([rotation(angle)[:, 0] for angle in np.arange(16) * np.pi / 8])
MEASURES = [
    rr.CVaR(0.95),
    rr.CVaR(0.3),
    rr.VaR(0.99),
    rr.VaR(0.6),
    rr.VaR(0.2),
    rr.Expectation(),
    rr.MeanVariance(3.0),
]
COVARIANCES = {
    "round": 0.09 * np.eye(2),
    "along": np.diag([0.09, 0.0001]),
    "across": np.diag([0.0, 0.09]),
    "slanted": np.array([[0.06, 0.03], [0.03, 0.04]]),
}
POCKET = [[-3, -3], [3, -3], [3, -1.3], [0, -1.3], [0, 1.3], [3, 1.3], [3, 3], [-3, 3]]
WORLDS = {  # each forbids the origin's left, and is approached along the x axis
    "wall": rr.World([[0, np.inf], [-np.inf, np.inf]]),
    "pole": rr.World(obstacles=[rr.Circle((-0.02, 0), 0.02)]),
    "disc": rr.World(obstacles=[rr.Circle((-0.5, 0), 0.5)]),
    "corner": rr.World(obstacles=[rr.Box((-1, 0), (2**0.5, 2**0.5), np.pi / 4)]),
    "pocket": rr.World(obstacles=[rr.Polygon(POCKET)]),
    "keep-in": rr.World(keep_in=[rr.Circle((1.6, 0), 1.6)]),
    "own": rr.World(constraints=[rr.Constraint(lambda p: 2 * p[:, 0] - np.abs(p[:, 1]), 5**0.5)]),
}


def sampled_risk(measure, loss, position, covariance, ball):
    """The worst over the nominal and the rim of its ball."""
    means = position + ball * np.vstack([[0, 0], RIM])
    return measure.of_samples(loss(means[:, None] + NORMALS @ square_root(covariance).T)).max()


def nearest_allowed(constraints, covariance, epsilon):
    line = np.c_[np.arange(0, 6, 0.001), np.zeros(6000)]
    allowed = constraints.slack(line, covariance, epsilon) >= 0
    assert allowed.any()
    return line[allowed.argmax()]


def test_the_reference_values():
    cvar = rr.CVaR(0.95)
    assert cvar.factor == pytest.approx(2.062713, abs=1e-6)
    assert cvar.of_length(np.array(0.0)) * SIGMA == pytest.approx(1.557203, abs=1e-5)
    assert 1.557203 <= cvar.lipschitz(SIGMA) <= 1.55722
    for radius, rice, half_plane in (
        (0.5, 1.437517, 1.643857),
        (1, 2.032993, 2.143857),
        (3, 4.099938, 4.143857),
    ):
        assert -cvar.of_negative_length(rice / SIGMA) * SIGMA == pytest.approx(radius, abs=1e-5)
        assert rice <= radius + cvar.outside_disc(radius, SIGMA) <= rice + 0.005
        assert radius + cvar.convex(SIGMA) == pytest.approx(half_plane, abs=1e-5)


@pytest.mark.parametrize("measure", MEASURES, ids=repr)
@pytest.mark.parametrize("name", WORLDS)
def test_a_constraint_is_never_optimistic(measure, name):
    world = WORLDS[name]
    for covariance in COVARIANCES.values():
        position = nearest_allowed(
            RobustConstraints(world, measure, Disc(0.0), 0.1), covariance, 0.04
        )
        risk = sampled_risk(measure, lambda p: -world.distance(p[::2]), position, covariance, 0.2)
        assert risk <= -0.1 + SAMPLING_ERROR


@pytest.mark.parametrize("measure", [rr.CVaR(0.95), rr.VaR(0.99)], ids=repr)
@pytest.mark.parametrize("name", ["wall", "pole", "disc"])
def test_walls_and_discs_are_exact_for_a_round_covariance(measure, name):
    world, covariance = WORLDS[name], COVARIANCES["round"]
    position = nearest_allowed(RobustConstraints(world, measure, Disc(0.0), 0.1), covariance, 0.04)
    risk = sampled_risk(measure, lambda p: -world.distance(p), position, covariance, 0.2)
    assert risk == pytest.approx(-0.1, abs=0.006)


@pytest.mark.parametrize("measure", MEASURES, ids=repr)
def test_a_map_constraint_is_never_optimistic(measure):
    cells = np.zeros((26, 60), int)  # a dead end, 2.6 m wide
    world, walls = (
        rr.World(map=rr.OccupancyMap(cells, 0.1, (0, -1.3, 0))),
        rr.World([[0, 6], [-1.3, 1.3]]),
    )
    position = nearest_allowed(
        RobustConstraints(world, measure, Disc(0.0), 0.1), COVARIANCES["round"], 0.04
    )
    risk = sampled_risk(measure, lambda p: -walls.distance(p), position, COVARIANCES["round"], 0.2)
    assert risk <= -0.1 + SAMPLING_ERROR


@pytest.mark.parametrize("measure", MEASURES, ids=repr)
@pytest.mark.parametrize("shape", COVARIANCES)
def test_the_goal_test_is_never_optimistic(measure, shape):
    goal, covariance = rr.Goal((0, 0), 1.0), COVARIANCES[shape]
    for offset, ball in (0, 0), (0.1, 0), (0.3, 0.2), (2, 0.5), (40, 0):
        position = np.array([offset, 0.0])
        bound = goal_risk(measure, goal, position, covariance, ball**2)
        risk = sampled_risk(measure, norm, position, covariance, ball)
        assert risk <= bound + SAMPLING_ERROR
        if shape == "round" and not isinstance(measure, rr.MeanVariance):
            assert risk == pytest.approx(bound, abs=0.006)


def test_the_largest_offset_passes_the_goal_test_and_little_more_does():
    measure, goal, covariance = rr.CVaR(0.95), rr.Goal((0, 0), 4.0), SIGMA**2 * np.eye(2)
    offset = largest_offset(measure, goal, Spread.of(covariance, 5.5))
    inner, outer = goal_risk(
        measure, goal, np.array([[offset, 0], [offset + 0.01, 0]]), covariance, 5.5
    )
    assert inner <= 4.0 < outer


def test_a_step_cannot_jump_a_thin_wall_even_with_no_margin():
    world = rr.World(obstacles=[rr.Box((0.37, 0), (1e-6, 10))])
    constraints = RobustConstraints(world, rr.Expectation(), Disc(0.0), 0.0)
    margins = constraints.margins(Spread.of(np.zeros((2, 2)), 0.0))
    paths = np.array([[[-1.0, 0], [1, 0]], [[-1, 0], [-1, 2]]])
    through, along = constraints.swept_distances(paths, np.zeros((2, 1)), margins, margins)[:, 0, 0]
    assert through < margins[0] < along


@pytest.mark.parametrize(
    "make", [lambda: rr.CVaR(95), lambda: rr.VaR(0), lambda: rr.MeanVariance(-1)]
)
def test_a_bad_measure_is_refused(make):
    with pytest.raises(rr.InputError, match="must be"):
        make()
