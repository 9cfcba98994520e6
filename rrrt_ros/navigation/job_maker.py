"""Makes jobs from what is known of the robot and its world at the moment."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from rrrt_ros.arrays import largest_sigma
from rrrt_ros.estimation.estimate import Estimate
from rrrt_ros.navigation.handover import Handover
from rrrt_ros.navigation.itinerary import Itinerary
from rrrt_ros.navigation.jobs import PlanJob, RecheckJob
from rrrt_ros.navigation.legs import braking_step
from rrrt_ros.navigation.messages import Mission, Sight
from rrrt_ros.planning.plan import Plan
from rrrt_ros.planning.problem import Problem
from rrrt_ros.risk.goal import Goal
from rrrt_ros.time_grid import TimeGrid
from rrrt_ros.world.occupancy import OccupancyMap

_ROUNDS = 2  # of a search with a laser. There are more while it keeps failing


class JobMaker:
    """Holds the newest of everything that a job needs, other than the goal.

    Attributes:
        world: The world with the newest map, and with what the laser has shown.
        estimate: The newest estimate, which the next plan starts from.
        previous: The last plan to the goal, for a search to rejoin.
        wait: The steps between the last failed search and the next.
    """

    def __init__(self, problem: Problem, handover: Handover) -> None:
        self._problem, self._handover = problem, handover
        self._grid = TimeGrid(problem.system.dt)
        self.world = problem.world
        self.estimate: Estimate | None = None
        self.previous: Plan | None = None
        self.wait = 0
        self._sight: Sight | None = None
        self._looked_from: Estimate | None = None

    def set_map(self, occupancy: OccupancyMap) -> None:
        """Put a new map into the world."""
        seen, self.world = self.world.seen, replace(self.world.known, map=occupancy)
        if seen is not None:
            self.world = self.world.with_seen(seen)

    def set_sight(self, sight: Sight) -> None:
        """Put what the laser has shown into the world."""
        self._sight, self.world = sight, self.world.with_seen(sight.obstacles)

    def awaits_scan(self, estimate: Estimate) -> bool:
        """Whether there is a laser that has shown nothing since the estimate last jumped."""
        placed = self._sight is not None and self._sight.epoch == estimate.epoch
        return self._problem.laser is not None and not placed

    def search(
        self, mission: Mission, itinerary: Itinerary, now: float, unhurried: bool = False
    ) -> PlanJob | None:
        """The job that replaces the mission's plan; None while the robot's place is unknown."""
        estimate, tracked = self.estimate, self._handover.tracked
        assert itinerary.goal is not None
        if self._problem.start is None and not (estimate and estimate.located):
            return None
        if estimate is None:  # plan from the scenario's start, for display only
            assumed = Estimate(self._grid.step_at(now), self._problem.require_start())
            return PlanJob(self.world, itinerary.goal, assumed, 0, through=itinerary.left_after())
        if self.awaits_scan(estimate):
            return None
        goal = self._shrunk(itinerary.goal, mission, estimate)
        previous = None if itinerary.has_moved else self.previous
        job = PlanJob(self.world, goal, estimate, 1, previous=previous, unhurried=unhurried)
        job = self._handover.timed(job, now, withdrawn=mission.plan is None)
        number = tracked.number if tracked and tracked.plan is job.tracked else 0
        through = itinerary.left_after(number, job.clock + job.lead)
        beyond = itinerary.poses_beyond(number)
        same_trip = beyond is not None and beyond + len(through) > 0
        job = replace(job, through=through, same_trip=same_trip)
        if (sight := self._sight) is None:
            return job
        previous, rounds = None if sight.cleared else previous, _ROUNDS + self.wait // 4
        return replace(job, previous=previous, may_reverse=sight.may_reverse, rounds=rounds)

    def look_ahead(self, mission: Mission, itinerary: Itinerary, now: float) -> PlanJob | None:
        """Once a step, the job to get beyond a pose at which the plan is about to stop."""
        tracked, beyond = self._handover.tracked, itinerary.poses_beyond(mission.number)
        if not beyond or tracked is None or tracked.number != mission.number:
            return None
        last, job = self._looked_from, self.search(mission, itinerary, now, unhurried=True)
        if job is None or job.tracked is None or (last and last.step == job.estimate.step):
            return None
        self._looked_from, covered = job.estimate, len(job.through) + 1 - beyond
        braking = braking_step(self._problem.system.positions(job.tracked.states), job.tracked.dt)
        if covered and job.clock + job.lead < braking:
            return None
        return replace(job, covered=covered, previous=None)

    def recheck(self, mission: Mission, now: float, notice: int) -> RecheckJob:
        """The job that checks the rest of the mission's plan in the present world."""
        assert mission.plan is not None
        done = math.floor(self._handover.clock(mission, self._grid.step_at(now)))
        return RecheckJob(self.world, mission.plan, done, notice)

    def _shrunk(self, goal: Goal, mission: Mission, estimate: Estimate) -> Goal:
        """The goal, made smaller if a plan has ended in it with more covariance than it assumed.

        Otherwise the planner would find the robot there already, and the monitor would not.
        """
        plan, problem = mission.plan, self._problem
        if plan is None or self._handover.clock(mission, estimate.step) < plan.steps:
            return goal
        covariances = np.stack([plan.covariances[-1], estimate.belief.covariance])
        sigmas = largest_sigma(problem.system.position_covariance(covariances))
        planned, real = problem.measure.lipschitz(sigmas)
        return replace(goal, radius=np.clip(goal.radius + planned - real, 1e-3, goal.radius))
