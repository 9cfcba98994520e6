"""`rrrt evaluate`: run the closed loop many times, without ROS."""

from __future__ import annotations

import argparse
from dataclasses import replace

from tqdm import tqdm

from rrrt_ros.cli import arguments
from rrrt_ros.errors import PlanningError
from rrrt_ros.evaluation.monte_carlo import DEFAULT_RUNS, evaluate
from rrrt_ros.evaluation.report import CONFIDENCE, Report
from rrrt_ros.files import write_json


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    arguments.add_scenario(parser)
    arguments.add_collision_probability(parser)
    add = parser.add_argument
    add(
        "--runs",
        type=arguments.count,
        default=DEFAULT_RUNS,
        metavar="N",
        help="runs for each epsilon (default: %(default)s)",
    )
    arguments.add_seed(parser)
    add(
        "--epsilon",
        type=arguments.non_negative,
        nargs="+",
        action="extend",
        metavar="E",
        help="the ball's squared radius in m^2, or several to sweep (default: the scenario's)",
    )
    add("--no-replan", action="store_true", help="keep to the first plan whatever happens")
    add("--open-loop", action="store_true", help="execute the same plans without feedback")
    add(
        "--covariance",
        choices=("filtered", "unconditional", "ignored"),
        help="plan as a baseline would: with `ignored`, by the shortest route whatever it risks",
    )
    add("--out", metavar="FILE", help="write the report as JSON")
    add("--plot", metavar="FILE", help="draw rates, replans and cost (.png, .svg or .pdf)")


def run(args: argparse.Namespace) -> int:
    """Evaluate, print the table and write the files. Fails if any epsilon has no plan."""
    scenario = arguments.load(args.scenario, args.collision_probability)
    if args.covariance is not None:
        settings = replace(scenario.settings, covariance=args.covariance)
        scenario = replace(scenario, settings=settings)
    arguments.check_outputs(args.out, args.plot)

    tqdm.monitor_interval = 0  # its thread would be running when the workers are forked
    total = args.runs * len(args.epsilon or [scenario.epsilon])
    with tqdm(total=total, unit="run", desc=scenario.name, leave=False, disable=None) as bar:
        report = evaluate(
            scenario,
            args.runs,
            args.seed,
            epsilons=args.epsilon,
            replan=not args.no_replan,
            open_loop=args.open_loop,
            progress=bar.update,
        )

    title = _title(scenario.name, report)
    print(f"{title}\n\n{report.table()}")
    if args.out is not None:
        write_json(args.out, report.to_dict())
    if args.plot is not None:
        from rrrt_ros.plotting.report import save_report

        save_report(args.plot, report, title)
    if failures := [f"epsilon {r.label}: {r.failure}" for r in report.results if r.failure]:
        raise PlanningError("; ".join(failures))
    return 0


def _title(name: str, report: Report) -> str:
    replanning = "with replanning" if report.replan else "without replanning"
    loop = ", open loop" if report.open_loop else ""
    return f"{name}, {replanning}{loop}, seed {report.seed}, {100 * CONFIDENCE:g} % intervals"
