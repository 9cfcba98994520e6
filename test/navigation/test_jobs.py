"""How long the solver lets a robot wait for a better plan."""

import itertools
from dataclasses import replace

import rrrt_ros as rr
from rrrt_ros.estimation.estimate import Estimate
from rrrt_ros.navigation.jobs import PlanJob, Solver


def samples(problem, seconds_between_readings):
    clock = itertools.count(0.0, seconds_between_readings)
    job = PlanJob(problem.world, problem.goal, Estimate(0, problem.start), lead=1)
    return Solver(problem, 0, None, now=clock.__next__).solve(job).plan.stats.iterations


def test_a_first_plan_is_improved_only_while_little_of_the_robots_time_has_passed(hall):
    assert samples(hall, 10.0) < 1500 < samples(hall, 0.0)


def test_a_budget_that_was_set_is_spent_however_long_it_takes(hall):
    assert samples(replace(hall, settings=rr.Settings(iterations=400)), 10.0) == 400
