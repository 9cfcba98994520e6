"""Monte Carlo evaluation: what an epsilon buys, measured on many closed-loop runs."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, Future, as_completed
from contextlib import ExitStack
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.special import stdtrit

from rrrt_ros.arrays import Array, as_count
from rrrt_ros.errors import InputError, PlanningError
from rrrt_ros.evaluation.closed_loop import simulate
from rrrt_ros.evaluation.report import CONFIDENCE, Report, Result
from rrrt_ros.evaluation.workers import default_executor
from rrrt_ros.planning.plan import Plan
from rrrt_ros.planning.planner import Planner
from rrrt_ros.planning.problem import Problem
from rrrt_ros.risk.epsilon import Confidence, Constant, Epsilon, Growing

DEFAULT_RUNS = 200


def evaluate(
    problem: Problem,
    runs: int = DEFAULT_RUNS,
    seed: int = 0,
    *,
    epsilons: Sequence[float | Epsilon] | None = None,
    replan: bool = True,
    open_loop: bool = False,
    executor: Executor | None = None,
    progress: Callable[[int], object] | None = None,
) -> Report:
    """Plan once for each of `epsilons` (the problem's by default), and execute it `runs` times.

    Every epsilon meets the same noise. The report depends on the arguments alone, whatever the
    executor and its number of workers, unless the problem gives its planner a time limit.

    Args:
        problem: The robot, its world and its goal.
        runs: The number of runs for each epsilon.
        seed: Of the first plan and of the noise.
        epsilons: Squared radii of the ball, in m², or schedules of them.
        replan: If False, the first plan is tracked whatever happens.
        open_loop: Execute the plans without feedback.
        executor: Does the runs, and is left running. The default uses every core.
        progress: Called with the number of runs that have just finished.

    Returns:
        One result for each epsilon. If one has no plan, its `failure` gives the reason.

    Raises:
        InputError: If `runs`, `seed` or an epsilon is out of range, or `epsilons` is empty.
    """
    runs = as_count(runs, "runs", at_least=1)
    problems = [problem] if epsilons is None else [_with_epsilon(problem, e) for e in epsilons]
    if not problems:
        raise InputError("epsilons must hold at least one value, or be None for the problem's own")
    batches = _batches(runs, replan)
    progress = progress or (lambda _runs: None)
    results = []
    with ExitStack() as stack:
        if executor is None:
            executor = stack.enter_context(default_executor(problem, len(batches)))
        for variant in problems:
            blank = Result(_as_in_a_scenario(variant.epsilon), runs)
            try:
                plan = Planner(variant, seed).plan()
            except PlanningError as error:
                results.append(replace(blank, failure=str(error)))
                progress(runs)
                continue
            # Read first: it fills the problem's caches, and a pool pickles tasks in another thread.
            bound = plan.collision_bound
            blank = replace(blank, collision_bound=None if open_loop else bound)
            task = partial(_score, variant, plan, seed, replan, open_loop)
            futures = [executor.submit(task, batch) for batch in batches]
            results.append(_summarise(blank, plan, _gather(futures, progress)))
    return Report(tuple(results), seed, replan, open_loop)


def _batches(runs: int, replan: bool) -> list[range]:
    """The runs of each task. They do not depend on the workers, as they can affect rounding.

    A step costs little more for 100 runs than for one. But replans come one at a time, and small
    tasks then spread better over the cores.
    """
    size = min(max(runs // 10, 5), 100) if replan else 250
    return [range(first, min(first + size, runs)) for first in range(0, runs, size)]


def _with_epsilon(problem: Problem, epsilon: float | Epsilon) -> Problem:
    return replace(problem, epsilon=epsilon if isinstance(epsilon, Epsilon) else Constant(epsilon))


def _as_in_a_scenario(epsilon: Epsilon) -> float | dict[str, float]:
    if isinstance(epsilon, Confidence):
        return {"confidence": epsilon.level}
    if isinstance(epsilon, Growing):
        cap = {"max": epsilon.max} if math.isfinite(epsilon.max) else {}
        return {"zeta": epsilon.zeta, "power": epsilon.power, **cap}
    return epsilon.value if isinstance(epsilon, Constant) else {}


def _score(
    problem: Problem, plan: Plan, seed: int, replan: bool, open_loop: bool, runs: range
) -> Array:
    """A worker's task. Returns (runs, 5): reached, collided, stayed in the ball, replans, cost."""
    rows = []
    for run in simulate(problem, plan, runs, seed, replan=replan, open_loop=open_loop):
        cost = problem.cost.of_path(problem.system, run.truth, run.inputs)
        stayed = run.left_ball is None
        rows.append((run.reached, bool(run.collisions), stayed, len(run.replans), cost))
    return np.array(rows)


def _gather(futures: list[Future[Array]], progress: Callable[[int], object]) -> Array:
    """The tasks' rows in the tasks' order. An error or Ctrl-C drops those that have not begun."""
    try:
        for future in as_completed(futures):
            progress(len(future.result()))
    finally:
        for future in futures:
            future.cancel()
    return np.concatenate([future.result() for future in futures])


def _summarise(blank: Result, plan: Plan, scores: Array) -> Result:
    reached, collided, stayed, replans, costs = scores.T
    return replace(
        blank,
        reached=int(reached.sum()),
        collided=int(collided.sum()),
        stayed_in_ball=int(stayed.sum()),
        replans_mean=float(replans.mean()),
        replans_error=_error_of_mean(replans),
        cost_mean=float(costs.mean()),
        cost_error=_error_of_mean(costs),
        plan_cost=float(plan.cost),
    )


def _error_of_mean(samples: Array) -> float | None:
    """Half the width of Student's interval."""
    if len(samples) < 2:
        return None
    quantile = stdtrit(len(samples) - 1, (1 + CONFIDENCE) / 2)
    return float(quantile * samples.std(ddof=1) / math.sqrt(len(samples)))
