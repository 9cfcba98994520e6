"""`rrrt plan`: one plan from the scenario's start to its goal."""

from __future__ import annotations

import argparse
import dataclasses
import time
from decimal import ROUND_UP, Context

from rrrt_ros.arrays import path_length
from rrrt_ros.cli import arguments
from rrrt_ros.errors import NoPlanFound
from rrrt_ros.files import write_json
from rrrt_ros.planning.plan import Plan
from rrrt_ros.planning.planner import Planner
from rrrt_ros.risk.epsilon import Constant
from rrrt_ros.scenario import Scenario


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    arguments.add_scenario(parser)
    arguments.add_seed(parser)
    arguments.add_collision_probability(parser)
    add = parser.add_argument
    add("--epsilon", type=arguments.non_negative, metavar="E", help="squared ball radius, in m^2")
    add("--iterations", type=arguments.count, metavar="N", help="draw this many samples")
    add("--time-limit", type=arguments.positive, metavar="S", help="seconds for set-up and search")
    add("--first", action="store_true", help="stop at the first plan, without improving it")
    add("--out", metavar="FILE", help="write the plan as JSON")
    add("--plot", metavar="FILE", help="draw the plan and the tree (.png, .svg or .pdf)")


def run(args: argparse.Namespace) -> int:
    """Plan, write the files that were asked for, and print a summary."""
    began = time.perf_counter()
    scenario = arguments.load(args.scenario, args.collision_probability)
    if args.epsilon is not None:
        scenario = dataclasses.replace(scenario, epsilon=Constant(args.epsilon))
    arguments.check_outputs(args.out, args.plot)

    planner = Planner(scenario, seed=args.seed)
    time_limit = args.time_limit and _time_left(args.time_limit, time.perf_counter() - began)
    plan = planner.plan(time_limit=time_limit, iterations=args.iterations, first=args.first)

    if args.out is not None:
        write_json(args.out, plan.to_dict())
    if args.plot is not None:
        from rrrt_ros.plotting.plans import save_plan

        save_plan(args.plot, scenario, plan, planner.tree_edges())
    print(_summary(scenario, plan))
    return 0


def _time_left(limit: float, set_up: float) -> float:
    if set_up >= limit:
        raise NoPlanFound(
            f"no plan found: the set-up took {set_up:.3g} s, and left none of the {limit:g} s to "
            f"search in; raise --time-limit"
        )
    return limit - set_up


def _summary(scenario: Scenario, plan: Plan) -> str:
    length = path_length(scenario.system.positions(plan.states))
    stats = plan.stats
    summary = (
        f"{scenario.name}: {plan.steps} steps, {plan.steps * plan.dt:.1f} s, {length:.1f} m, "
        f"cost {plan.cost:.2f}, epsilon up to {plan.epsilon.max():.3g} m^2\n"
        f"first plan after {1e3 * stats.first_plan_s:.1f} ms; {stats.iterations} samples, "
        f"{stats.nodes} nodes and {stats.rewires} rewires in {1e3 * stats.total_s:.1f} ms"
    )
    if plan.collision_bound is not None:
        summary += f"\n{collision_bound_line(scenario, plan.collision_bound)}"
    if plan.certified_from:
        summary += f"\nthe start is inside the margin: certified from step {plan.certified_from}"
    return summary


def collision_bound_line(scenario: Scenario, bound: float) -> str:
    """A plan's `collision_bound` in words, beside the probability that the scenario accepts."""
    rounded_up = float(Context(prec=3, rounding=ROUND_UP).create_decimal(repr(float(bound))))
    line = f"collision_bound {rounded_up:.3g}, an upper limit on the chance of a collision"
    if scenario.collision_probability is not None:
        line += f"; {scenario.collision_probability:g} is accepted"
    return line
