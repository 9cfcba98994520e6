"""Whether a robot may drive on for a while, on a plan that a new map has voided."""

from __future__ import annotations

from rrrt_ros.planning.plan import Plan
from rrrt_ros.planning.planner import Planner


def holds_for_now(planner: Planner, plan: Plan, step: int, notice: int) -> bool:
    """Whether `plan` holds from `step` for `notice` steps, and then for the time to brake."""
    system, last = planner.problem.system, max(step, 0) + notice
    state = plan.states[min(last, plan.steps)]
    while last < plan.steps and not system.is_still(state):
        state, last = system.step(state, system.braking_input(state)), last + 1
    return last < plan.steps and planner.holds(_first_steps(plan, last), step)


def _first_steps(plan: Plan, steps: int) -> Plan:
    states, covariances, epsilon = (
        each[: steps + 1] for each in (plan.states, plan.covariances, plan.epsilon)
    )
    inputs = plan.inputs[:steps]
    return Plan(plan.dt, states, inputs, covariances, epsilon, plan.cost, plan.certified_from)
