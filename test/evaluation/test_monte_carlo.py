import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

import rrrt_ros as rr
from rrrt_ros.evaluation.monte_carlo import evaluate


@pytest.fixture(scope="module")
def quick(hall):
    return replace(hall, settings=rr.Settings(iterations=300), epsilon=0.015)


def test_the_report_does_not_depend_on_the_executor(quick):
    short = replace(quick, goal=rr.Goal([3.5, 3.0], 0.7), settings=rr.Settings(iterations=100))
    report = evaluate(short, 24, seed=5)
    assert report.results[0].replans_mean > 0
    spawn = multiprocessing.get_context("spawn")
    for executor in ThreadPoolExecutor(1), ThreadPoolExecutor(3), ProcessPoolExecutor(2, spawn):
        with executor:
            assert evaluate(short, 24, seed=5, executor=executor) == report


def test_a_callers_executor_does_the_work_and_stays_open(quick):
    with ThreadPoolExecutor(1) as executor:
        evaluate(quick, 5, replan=False, executor=executor)
        assert executor.submit(abs, -1).result() == 1
    with pytest.raises(RuntimeError, match="shutdown"):
        evaluate(quick, 5, replan=False, executor=executor)


@pytest.mark.parametrize("open_loop", [False, True])
def test_a_task_does_not_change_once_it_is_submitted(quick, open_loop):
    """A process pool pickles it later, in a thread of its own, which fails if a cache fills."""
    sent = []

    class Sender(ThreadPoolExecutor):
        def submit(self, task, *arguments):
            sent.append((task, pickle.dumps(task)))
            return super().submit(pickle.loads(sent[-1][1]), *arguments)

    with Sender(1) as executor:
        evaluate(replace(quick), 5, replan=False, open_loop=open_loop, executor=executor)
    ((task, content),) = sent
    assert pickle.dumps(task) == content


def test_the_first_plans_bound_is_reported_unless_the_loop_is_open(quick):
    closed, opened = (evaluate(quick, 5, replan=False, open_loop=flag) for flag in (False, True))
    assert closed.results[0].collision_bound == rr.Planner(quick).plan().collision_bound > 0
    assert opened.results[0].collision_bound is None


def test_another_seed_gives_other_runs(quick):
    one, other = (evaluate(quick, 20, seed, replan=False).results[0] for seed in (0, 1))
    assert one.cost_mean != other.cost_mean


def test_a_larger_ball_needs_fewer_replans(quick):
    small, large = evaluate(quick, 12, epsilons=[0.01, 0.16]).results
    assert (small.epsilon, large.epsilon) == (0.01, 0.16)
    assert small.replans_mean > large.replans_mean
    assert small.stayed_in_ball < large.stayed_in_ball
    assert small.reached == large.reached == 12


def test_a_sweep_goes_on_past_an_epsilon_with_no_plan(quick):
    done = []
    schedules = [4.0, rr.Growing(0.01, max=0.09), rr.Confidence(0.9)]
    report = evaluate(quick, 60, epsilons=schedules, replan=False, progress=done.append)
    refused, growing, confident = report.results
    assert refused.failure
    assert refused.reached == 0
    assert growing.epsilon == {"zeta": 0.01, "power": 1, "max": 0.09}
    assert confident.epsilon == {"confidence": 0.9}
    assert confident.reached == 60
    assert sum(done) == 180


def test_a_stage_cost_that_does_not_pickle_is_counted(quick):
    problem = replace(quick, cost=rr.Cost(0, 0, 0, lambda states: np.full(len(states), 100.0)))
    (result,) = evaluate(problem, 260, replan=False).results
    assert result.cost_mean == pytest.approx(result.plan_cost, rel=0.2)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"runs": 0}, "runs"),
        ({"runs": 2.5}, "runs"),
        ({"seed": -1}, "seed"),
        ({"epsilons": []}, "epsilons"),
        ({"epsilons": [0.1, -1]}, "epsilon"),
    ],
)
def test_bad_arguments_are_named(quick, arguments, cause):
    with pytest.raises(rr.InputError, match=cause):
        evaluate(quick, **arguments)
