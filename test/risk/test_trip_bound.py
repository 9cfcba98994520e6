"""The bound on a trip's collisions, for errors that are given and not derived from a model."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

import rrrt_ros as rr
from rrrt_ros.arrays import norm
from rrrt_ros.risk.trip.bivariate import only_first_exceeds
from rrrt_ros.risk.trip.choice import choose_events
from rrrt_ros.risk.trip.errors import PoseErrors
from rrrt_ros.risk.trip.sweep import Body, sweep

DISC = Body(np.zeros((1, 2)), 0.25)
RECTANGLE = Body(np.array([[1, 1], [-1, 1], [-1, -1], [1, -1]]) * [0.25, 0.2], 0.0)
WALL = rr.World([[-np.inf, np.inf], [-np.inf, 0.5]])
DOOR = rr.World(obstacles=[rr.Box([0, side * 2.45], [0.2, 4]) for side in (-1, 1)])
STRAIGHT = np.array([[1, 0], [0.5, 0.5], [0, 1]])  # control points from a step's two ends


def line(start, end, steps):
    points = np.linspace(start, end, steps + 1)
    return STRAIGHT @ np.stack([points[:-1], points[1:]], axis=1)


def bernstein(shares):
    return np.c_[(1 - shares) ** 2, 2 * shares * (1 - shares), shares**2]


def drifting(steps, sigma, memory, known=None):
    """Errors e' = memory e + noise, with the steady `sigma`. They may start at a `known` value."""
    decay = memory ** np.arange(steps + 1) * (known is not None)
    ends = np.lib.stride_tricks.sliding_window_view(decay, 2)
    joint = np.array([[1, memory], [memory, 1]]) - ends[:, :, None] * ends[:, None]
    mean = (ends @ STRAIGHT.T)[..., None] * (np.zeros(len(sigma)) if known is None else known)
    return PoseErrors(mean, np.kron(STRAIGHT @ joint @ STRAIGHT.T, np.diag(np.square(sigma))))


def sampled_poses(poses, sigma, memory, runs, per_step=4):
    """(runs, samples, d) true poses under `drifting` errors."""
    noise = np.random.default_rng(0).normal(0, sigma, (len(poses) + 1, runs, len(sigma)))
    for step in range(1, len(noise)):
        noise[step] = memory * noise[step - 1] + np.sqrt(1 - memory**2) * noise[step]
    errors = STRAIGHT @ np.stack([noise[:-1], noise[1:]], axis=2).swapaxes(0, 1)
    curves = bernstein(np.linspace(0, 1, per_step + 1)) @ (poses + errors)
    return curves.reshape(runs, -1, len(sigma))


def seen_from(poses, points):
    """(..., N, 2) points in the frames of (..., 3) poses."""
    local = ((points - poses[..., None, :2]) @ [1, 1j]) * np.exp(-1j * poses[..., 2:])
    return np.stack([local.real, local.imag], axis=-1)


def polygon_hits(corners, circles, true):
    """The share of runs in which the polygon touches a circle."""
    local = seen_from(true, np.array([circle.center for circle in circles]))
    near = norm(local) < norm(corners).max() + circles[0].radius
    distance = rr.Polygon(corners).distance(local[near])
    return len(set(np.nonzero(near)[0][distance <= circles[0].radius])) / len(true)


def bound(world, body, poses, errors):
    return choose_events(world, body, poses, errors).bound(errors)


@pytest.mark.parametrize("rho", [-0.9, 0.0, 0.6, 0.999])
@pytest.mark.parametrize(("h", "k"), [(2, 2), (0, 1), (1, 0), (0, 0), (-1, 3), (3, -1), (5, 4.5)])
def test_the_bivariate_probability_is_its_integral(h, k, rho):
    def density(x):
        return np.exp(-x * x / 2) * stats.norm.cdf((k - rho * x) / np.sqrt(1 - rho**2))

    x = np.linspace(h, h + 10, 20001)
    exact = integrate.simpson(density(x), x=x) / np.sqrt(2 * np.pi)
    assert only_first_exceeds(*np.array([[h], [k], [rho]], float)) == pytest.approx(exact, abs=1e-9)


@pytest.mark.parametrize("steps", [1, 10, 300])
def test_an_error_that_never_changes_is_paid_for_once(steps):
    errors = drifting(steps, [0.1, 0.1], 1.0)
    assert bound(WALL, DISC, line([0, 0], [5, 0], steps), errors) == pytest.approx(
        stats.norm.sf(2.5), rel=0.01
    )


def test_independent_errors_are_paid_for_at_every_step():
    each = stats.norm.sf(0.25 / 0.07)
    errors = drifting(20, [0.3, 0.07], 0.0)
    assert bound(WALL, DISC, line([0, 0], [5, 0], 20), errors) == pytest.approx(21 * each, rel=0.01)


def test_without_noise_the_bound_says_whether_the_path_collides_between_steps():
    world, errors = rr.World(obstacles=[rr.Box([0, 0], [0.01, 1])]), drifting(1, [0, 0], 0.0)
    assert bound(world, DISC, line([-3, 0.7], [3, 0.7], 1), errors) == 1
    assert bound(world, DISC, line([-3, 0.8], [3, 0.8], 1), errors) < 1e-6
    bowed = np.array([[[-3, 1.0], [0, 0.4], [3, 1.0]]])
    assert bound(world, DISC, bowed, errors) == 1
    assert bound(rr.World(), DISC, bowed, errors) < 1e-100


@pytest.mark.parametrize(
    "world",
    [
        rr.World(obstacles=[rr.Box([0, 0], [20, 20])]),
        rr.World([[10, 20], [10, 20]]),
        rr.World(keep_in=[rr.Circle([30, 0], 5)]),
        rr.World(map=rr.OccupancyMap(np.full((20, 20), 100), 1.0, (-10, -10, 0))),
        rr.World(constraints=[rr.Constraint(lambda points: points[:, 0] - 10)]),
    ],
)
def test_a_start_deep_inside_something_is_a_collision(world):
    assert bound(world, DISC, line([0, 0], [1, 0], 5), drifting(5, [0.01, 0.01], 0.9)) == 1


def test_a_covariance_that_has_overflowed_gives_one():
    errors = PoseErrors(np.zeros((3, 3, 2)), np.full((3, 6, 6), np.nan))
    assert bound(DOOR, DISC, line([-2, 0], [2, 0], 3), errors) == 1


def posts(y, xs):
    return [rr.Circle([x, y], 0.075) for x in xs]


def slanted_wall_of_cells():
    y, x = np.mgrid[:120, :120] * 0.05 - 3
    corner = (-3 - 3j) * np.exp(-0.3j) + 0.53j
    cells = 100 * (y > np.tan(0.3) * x)
    return rr.World(map=rr.OccupancyMap(cells, 0.05, (corner.real, corner.imag, -0.3)))


@pytest.mark.parametrize(
    ("world", "sigma", "memory", "factor"),
    [
        (WALL, [0.1, 0.1], 0.85, 1.6),
        (DOOR, [0.1, 0.1], 0.85, 1.8),
        (DOOR, [0.5, 0.09], 0.95, 3.3),
        (rr.World(obstacles=[rr.Circle([0, 0.5], 0.1)]), [0.1, 0.1], 0.85, 2.2),
        (rr.World(obstacles=posts(0.575, np.arange(-2.4, 2.5, 0.15))), [0.1, 0.1], 0.85, 1.7),
        (slanted_wall_of_cells(), [0.1, 0.1], 0.85, 2.2),
    ],
    ids=["wall", "door", "uneven", "pillar", "posts", "cells"],
)
def test_the_bound_is_close_to_the_true_rate(world, sigma, memory, factor):
    poses = line([-2, 0], [2, 0], 20)
    rate = (world.distance(sampled_poses(poses, sigma, memory, 4000)) <= 0.25).any(axis=1).mean()
    assert 0.02 < rate < 0.2
    assert rate < bound(world, DISC, poses, drifting(20, sigma, memory)) < factor * rate


@pytest.mark.parametrize(("yaw", "half_width"), [(0.0, 0.26), (0.4, 0.29)])
def test_a_rectangle_between_posts_is_not_much_too_cautious(yaw, half_width):
    circles = [rr.Circle([0, side * (half_width + 0.075)], 0.075) for side in (-1, 1)]
    heading, sigma = np.array([np.cos(yaw), np.sin(yaw)]), [0.03, 0.03, 0.04]
    poses = line([*-heading, yaw], [*heading, yaw], 20)
    rate = polygon_hits(RECTANGLE.corners, circles, sampled_poses(poses, sigma, 0.95, 3000))
    found = bound(rr.World(obstacles=circles), RECTANGLE, poses, drifting(20, sigma, 0.95))
    assert 0.02 < rate < found < 3.5 * rate


def random_outline(rng):
    """A star-shaped polygon, which need not be convex nor hold the origin."""
    angles = np.linspace(0, 2 * np.pi, rng.integers(3, 7), endpoint=False)
    radii = rng.uniform(0.1, 0.4, (len(angles), 1))
    return radii * np.c_[np.cos(angles), np.sin(angles)] + rng.normal(0, 0.07, 2)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.integers(0, 10**6))
def test_the_linearised_hull_holds_the_turning_body(seed):
    rng = np.random.default_rng(seed)
    corners, limit = random_outline(rng), rng.uniform(0, 2)
    poses, errors = rng.normal(0, 0.5, (1, 3, 3)), rng.uniform(-limit, limit, (3, 3))
    limits = np.array([[1.0], [limit]])
    swept = sweep(Body(corners, 0.0), poses, drifting(1, [0.2] * 3, 0.5), limits, np.arange(1))
    normals = np.exp(1j * np.linspace(0, 2 * np.pi, 200))
    moved = swept.blend @ errors
    erring = swept._replace(
        positions=swept.positions + moved[..., :2], turns=swept.turns + moved[..., 2]
    )
    held = ((erring.hull() @ [1, 1j])[..., None] / normals).real.max(axis=1) + swept.radius[:, None]
    true = bernstein(np.linspace(0, 1, 20 * len(held))) @ (poses[0] + errors)
    points = (true[:, :2] @ [1, 1j])[:, None] + np.exp(1j * true[:, 2:]) * (corners @ [1, 1j])
    reached = (points.reshape(len(held), -1, 1) / normals).real.max(axis=1)
    assert (reached <= held + 1e-9).all()


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 10**6))
def test_the_bound_holds_for_polygons_that_turn_among_circles(seed):
    rng = np.random.default_rng(seed)
    corners, memory, runs = random_outline(rng), rng.choice([0.5, 0.95, 1.0]), 600
    sigma = rng.uniform(0.02, [0.06, 0.06, 0.1])
    poses = line([0, 0, 0], rng.uniform(-1, 1, 3) * [1, 1, 3], 6)
    poses[:, 1] += rng.normal(0, 0.05, (6, 3))
    nominal = sampled_poses(poses, 0 * sigma, memory, 1)
    centers = rng.uniform(-1.5, 1.5, (300, 2))
    body = Body(corners, 0.0)
    gaps = rr.Polygon(body.corners).distance(seen_from(nominal[0], centers)).min(axis=0) - 0.08
    gaps[gaps < 1.5 * sigma[:2].max() + 0.2 * sigma[2]] = np.inf
    circles = [rr.Circle(center, 0.08) for center in centers[gaps.argsort()[:4]]]
    hits = runs * polygon_hits(corners, circles, sampled_poses(poses, sigma, memory, runs))
    found = bound(rr.World(obstacles=circles), body, poses, drifting(6, sigma, memory))
    assert hits <= stats.binom.ppf(0.9999, runs, found)


def test_events_bound_the_risk_under_errors_that_they_were_not_chosen_for():
    poses = line([0, 0], [5, 0], 10)
    events = choose_events(WALL, DISC, poses, drifting(10, [0.05, 0.05], 1.0))
    wide = drifting(10, [0.05, 0.06], 1.0)
    shifted = PoseErrors(wide.mean + np.array([0, 0.05]), wide.covariance)
    assert events.allowance(shifted, 0) == pytest.approx(stats.norm.sf(0.2 / 0.06), rel=1e-3)
    assert events.bound(shifted) >= stats.norm.sf(0.2 / 0.06)
    far = choose_events(WALL, DISC, poses, drifting(10, [0.001, 0.001], 1.0))
    assert far.bound(shifted) >= stats.norm.sf(0.2 / 0.06)


@pytest.mark.parametrize("step", [3, 10, 12])
def test_the_allowance_is_on_average_what_was_set_aside(step):
    sigma, poses = np.array([0.1, 0.1]), line([-2, 0], [2, 0], 20)
    errors = drifting(20, sigma, 0.9)
    events = choose_events(DOOR, DISC, poses, errors)
    grid = np.linspace(-5, 5, 17)
    weights = np.outer(*[stats.norm.pdf(grid) / stats.norm.pdf(grid).sum()] * 2)
    average = 0.0
    for (i, j), weight in np.ndenumerate(weights):
        live = drifting(23 - step, sigma, 0.9, known=sigma * grid[[i, j]])  # from 3 steps before
        average += weight * events.allowance(
            PoseErrors(live.mean[3:], live.covariance[:, 3:]), step
        )
    assert average == pytest.approx(events.risks(errors)[step:].sum(), rel=0.01, abs=1e-6)


@pytest.mark.parametrize("body", [DISC, RECTANGLE])
def test_a_plan_that_takes_over_does_not_pay_again_for_where_it_starts(body):
    sigma, poses = [0.1, 0.1, 0.05], line([-2, 0, 0], [2, 0, 0], 20)
    old = choose_events(WALL, body, poses, drifting(20, sigma, 0.99))
    rest, moved = drifting(5, sigma, 0.99), np.array([0.0, 0.02, 2 * np.pi])
    same = PoseErrors(rest.mean - moved * [1, 1, 0], rest.covariance)
    new = choose_events(WALL, body, poses[15:] + moved, same, old.counted(15))
    assert new.bound(same) == pytest.approx(old.allowance(rest, 15), rel=1e-3)
    assert bound(WALL, body, poses[15:], rest) > 1.5 * new.bound(same)
    assert np.array_equal(new.counted(0).pose, poses[15, 0] + moved)
    assert len(new.counted(0).weights) == len(old.counted(15).weights) == 1
