"""The covariance and the ball of a differential drive."""

from __future__ import annotations

from copy import copy

import numpy as np

from rrrt_ros.arrays import Array, Indices, norm
from rrrt_ros.models.differential_drive.poses import YAW
from rrrt_ros.planning.closed_loop import with_holding
from rrrt_ros.planning.differential_drive.closed_loop import DifferentialDriveLoop
from rrrt_ros.planning.differential_drive.error_model import DEVIATION, TRAVEL, ErrorModel
from rrrt_ros.planning.edges import Edges
from rrrt_ros.planning.forecast import Forecast, during_steps
from rrrt_ros.planning.guide.lattice import Pace
from rrrt_ros.planning.problem import Problem
from rrrt_ros.planning.start import Start
from rrrt_ros.planning.steering import Steering
from rrrt_ros.risk.goal import risk_at_offset
from rrrt_ros.risk.spread import Spread

_PACE_SPEEDS = np.array([0.05, 0.1, 0.2, 0.35, 0.5, 0.75])  # of the top speed
_PACE_CARE, _PACE_ROOM = 1.3, 0.1  # times the margin, and m more at top speed, that a gap must have
_SPARE_SIGHT = 0.3  # m by which routes stay inside the area from which a wall is in sight


class DriveForecast(Forecast):
    """The tree grows by the estimates of `model`. A plan is certified by the closed loop itself.

    Args:
        problem: The problem.
        model: Its errors.
        steering: Makes the edges.
        crossing: The steps that it takes to cross the world.
        start: Where the paths begin.

    Attributes:
        has_laser: Whether the world changes with each scan.
        certifies_margins: Whether a plan is held against margins, and not the trip's bound.
    """

    closed_loop: DifferentialDriveLoop

    def __init__(
        self, problem: Problem, model: ErrorModel, steering: Steering, crossing: int, start: Start
    ) -> None:
        self.problem, self.model, self._steering, self.start = problem, model, steering, start
        self.root, self.sensors = model.initial(start), model.sensors
        self.yaw_sigma, self.closed_loop = model.yaw_sigma, DifferentialDriveLoop(problem)
        if model.sensors is problem.sensors:
            self.closed_loop.linearised = model.closed_loop
        self.has_laser = problem.laser is not None
        self.certifies_margins = problem.collision_probability is None
        self._responses: tuple[Array, Array, Array] | None = None
        self._scales = problem.ball_scales(crossing)
        super().__init__(problem.constraints, steering.horizon, crossing)
        self._usual_margins = self.constraints.margins(self.usual())
        self.most = self.widest_margins()
        if model.blind_areas:
            self.extra_margin = _SPARE_SIGHT

    def restarted(self, start: Start) -> Forecast:
        """It shares the model with this one. With fixes it shares the tables too."""
        if not self.model.has_fixes:
            return DriveForecast(self.problem, self.model, self._steering, self.crossing, start)
        other = copy(self)
        other.start, other.root = start, self.model.initial(start)
        other.most = other.widest_margins()
        return other

    def in_world_of(self, problem: Problem) -> DriveForecast:
        """The forecast for the same problem with another snapshot of the obstacle layer."""
        if problem is not self.problem and problem.world.invisible:  # their fields may have grown
            return DriveForecast(problem, self.model, self._steering, self.crossing, self.start)
        other = copy(self)
        other.problem, other.constraints = problem, problem.constraints
        return other

    def best_case(self, count: int) -> Spread:
        """That of a robot that crawls, and has not come far."""
        self._terms = self.problem.epsilon.terms(np.arange(count), self._scales)
        return self._spread(np.arange(count), self.model.steady(np.zeros(()), np.zeros(())))

    def usual(self) -> Spread:
        """At a moderate speed."""
        speed = np.array(self.model.usual_speed)
        time = np.array(min(self.crossing // 2, 1024))
        return self.spread(time, self.model.steady(speed, np.zeros(())))

    def widest_margins(self) -> Array:
        """The (F,) margins that suffice everywhere."""
        system = self.problem.system
        top = self.model.steady(*system.input_bounds[:, 1])
        top[TRAVEL] = self.crossing * system.max_speed * system.dt
        spread = self.spread(np.arange(self.length), 1.2 * np.maximum(top, self.root))
        return self.constraints.margins(spread).max(axis=1)

    def route_margins(self, time: Indices) -> Array:
        """Those of the `usual` spread, since the speed is not known yet."""
        return np.multiply.outer(self._usual_margins, np.ones(time.shape))

    def pace(self) -> Pace | None:
        """A laser sees only the near side of things, so a gap often proves narrower than it looked.

        Routes therefore pay for the time that a gap costs, and for a body's room to turn.
        """
        problem, body = self.problem, self.problem.body
        if not self.has_laser:
            return None
        speeds = _PACE_SPEEDS * problem.system.max_speed
        spreads = self.spread(np.zeros(len(speeds), np.intp), self.model.steady(speeds, 0 * speeds))
        margins = self.constraints.margins(spreads)[-1] - self.constraints.clearance
        usual = self.constraints.margins(self.usual())[-1] - self.constraints.clearance
        turning = (body.lever + body.rounding - body.radius) * np.sqrt(_PACE_SPEEDS)
        costs = problem.cost.distance + (problem.cost.time + 1e-9) / speeds
        return Pace(
            _PACE_CARE * margins + turning + _PACE_ROOM * _PACE_SPEEDS - usual, costs / costs[-1]
        )

    def coverage(self, states: Array, spare: float) -> Array:
        """1 where the laser has a wall in sight."""
        areas = self.model.blind_areas
        leeway = np.full(len(states), np.inf) if areas is None else areas.leeway(states)
        return (leeway > spare).astype(float)

    def drift_risk(self, distance: float) -> float:
        """Without fixes, the filter's error grows with the way driven."""
        moments = self.model.steady(np.zeros(()), np.zeros(()))
        moments[TRAVEL] = 0 if self.model.has_fixes else distance
        spread = self.constraints.at_goal(self.spread(np.array(0), moments))
        return float(risk_at_offset(self.constraints.measure, 0.0, spread))

    def spread(self, time: Indices, moments: Array) -> Spread:
        """By the model's estimate."""
        self._extend(time)
        return self._spread(time, moments)

    def along(self, time: Indices, moments: Array, paths: Array, steps: Indices) -> Array:
        """From the speeds and turn rates between the poses."""
        kept, added = self._response(paths)
        return kept * moments[:, None] + added

    def exact(self, states: Array, inputs: Array) -> tuple[Array, Array]:
        """Σ(t|t), (H + 1, 5, 5), and ε(t), (H + 1,), by the closed loop along a path."""
        start, model, steps = self.start, self.model, np.arange(len(states))
        held = with_holding(self.problem.system, states, inputs)  # as the trip's bound takes it
        errors = model.closed_loop.along(*held, start.belief.covariance, start.deviation)
        covariances, deviations = errors.covariances[steps], errors.deviations[steps]
        self._extend(steps)
        epsilon = self._epsilon(steps, model.counts * model.sigma(deviations))
        return model.counts * covariances, epsilon

    def certify(
        self, states: Array, inputs: Array, times: Indices, moments: Array, first: int = 0
    ) -> tuple[Array, Array] | None:
        """Hold the swept body against the exact margins, unless the trip's bound is the judge."""
        covariances, epsilon = self.exact(states, inputs)
        if self._after_last_breach(states, inputs, covariances, epsilon) > first:
            return None
        return covariances, epsilon

    def certified_from(self, states: Array, inputs: Array) -> int:
        """The step after the last that breaches the exact margins."""
        if not self.certifies_margins:
            return 0
        return self._after_last_breach(states, inputs, *self.exact(states, inputs))

    def slack(self, states: Array, inputs: Array, margins: Array) -> Array:
        """The (H,) metres that the swept body has to spare in each step, for (F, H + 1) margins."""
        path, bulges = self.problem.system.poses(states), self._steering.bulge(states, inputs)
        anything = np.full_like(self.most, -np.inf)
        distances = self.constraints.swept_distances(
            path[None], bulges[None], anything, margins.max(axis=1)
        )
        return np.asarray((distances[0] - during_steps(margins)).min(axis=0))

    def spread_of(self, covariances: Array, epsilon: Array) -> Spread:
        """That of the furthest point of the body. It is never taken to be the same all round."""
        sigma, ball = np.broadcast_arrays(self.model.sigma(covariances), np.sqrt(epsilon))
        return Spread(sigma, 0 * sigma, ball)

    def _along_edges(
        self, time: Indices, moments: Array, edges: Edges, which: Indices, longest: int
    ) -> Array:
        """The response of all the tree's edges is computed at once, and serves every wave."""
        if self._responses is None or self._responses[0] is not edges.path:
            self._responses = edges.path, *self._response(edges.path)
        kept, added = (each[which, : longest + 1] for each in self._responses[1:])
        return kept * moments[:, None] + added

    def _response(self, paths: Array) -> tuple[Array, Array]:
        dt = self.problem.system.dt
        rates = (paths[:, 1:] - paths[:, :-1]) / dt
        return self.model.response(norm(rates), np.abs(rates[..., YAW]), dt, paths[:, 1:, :YAW])

    def _after_last_breach(
        self, states: Array, inputs: Array, covariances: Array, epsilon: Array
    ) -> int:
        if not self.certifies_margins or len(inputs) == 0:
            return 0
        margins = self.constraints.margins(self.spread_of(covariances, epsilon))
        kept = self.slack(states, inputs, margins) >= 0
        return int(np.flatnonzero(~kept).max(initial=-1)) + 1

    def _spread(self, time: Indices, moments: Array) -> Spread:
        ball = np.sqrt(self._epsilon(time, moments[..., DEVIATION]))
        sigma = self.model.filter_sigma(moments, self.start.belief.covariance) + 0 * ball
        return Spread(sigma, 0 * sigma, ball)

    def _epsilon(self, time: Indices, deviation: Array) -> Array:
        fixed, per_variance = self._terms
        return fixed[time] + per_variance[time] * deviation**2
