"""`rrrt sim`: the five nodes drive a simulated robot, in one process."""

from __future__ import annotations

import argparse
import math
import signal
import time
from contextlib import ExitStack, closing
from typing import TYPE_CHECKING

from rrrt_ros.cli import arguments
from rrrt_ros.cli.progress import Progress, summary
from rrrt_ros.errors import RrrtError
from rrrt_ros.ros.process.executables import Interruption, require_ros
from rrrt_ros.ros.process.teardown import exit_if_stuck
from rrrt_ros.scenario import Scenario
from rrrt_ros.simulation.recording import Moment

if TYPE_CHECKING:
    from rrrt_ros.plotting.window import Window
    from rrrt_ros.ros.process.session import Session

_STEPS_KEPT = 10_000  # with --stay, so that memory stays bounded
_CLICK_WAIT = 10.0  # s for which a window waits for a click once the run is over


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    arguments.add_scenario(parser, default="corridors")
    arguments.add_seed(parser)
    arguments.add_collision_probability(parser)
    add = parser.add_argument
    add(
        "--speed",
        type=arguments.positive,
        default=1.0,
        metavar="X",
        help="times real time (default: 1)",
    )
    add("--stay", action="store_true", help="keep running for further goals, until Ctrl-C")
    add(
        "--beside",
        action="append",
        default=[],
        metavar="SCENARIO",
        help="drive this one next, with the same options, and draw the two side by side",
    )
    add("--show", action="store_true", help="open a live window, where a click sets the goal")
    add("--plot", metavar="FILE", help="draw the run (.png, .svg, .pdf) or animate it (.gif)")


def run(args: argparse.Namespace) -> int:
    """Drive each scenario in turn. The summaries and the picture are made however a run ends."""
    sources = [args.scenario, *args.beside]
    scenarios = [arguments.load(source, args.collision_probability) for source in sources]
    for scenario in scenarios:
        scenario.require_start()
        scenario.require_goal()
    require_ros("sim")
    arguments.check_outputs(None, args.plot, "gif")

    Interruption.catch()
    from rrrt_ros.ros.process.session import Session

    runs: list[tuple[Scenario, list[Moment]]] = []
    failure = ""
    for scenario in scenarios:
        session = Session(scenario, args.seed, args.speed, _STEPS_KEPT if args.stay else None)
        status = 1  # if the nodes do not end
        try:
            if moments := _drive(scenario, session, args):
                print(summary(scenario, moments), flush=True)
                runs.append((scenario, moments))
            if not (args.stay or (moments and moments[-1].reached)):
                failure = failure or session.failure or "the window was closed"
            if runs and args.plot and (Interruption.requested or scenario is scenarios[-1]):
                _draw(runs, args.plot)
            status = 1 if failure else 0
        finally:
            with exit_if_stuck(status, seconds=10):
                session.close()
        if Interruption.requested:
            break
    if failure and Interruption.requested:
        raise KeyboardInterrupt
    if failure:
        raise RrrtError(f"the goal was not reached: {failure}")
    return 0


def _drive(scenario: Scenario, session: Session, args: argparse.Namespace) -> list[Moment]:
    """Run the simulation and return its moments, without those spent waiting at the last goal."""
    if session.namespace:
        print(f"another robot runs here, so this one is under {session.namespace}", flush=True)
    with ExitStack() as stack:
        window = None
        if args.show:
            from rrrt_ros.plotting.window import Window

            window = stack.enter_context(closing(Window(scenario, session.send_goal)))
        progress = stack.enter_context(closing(Progress(scenario)))
        _spin_until_over(
            session, progress, window, math.inf if args.stay else _CLICK_WAIT * args.show
        )
    moments = list(session.moments)
    while len(moments) > 1 and moments[-2].reached and moments[-1].reached:
        moments.pop()
    return moments


def _draw(runs: list[tuple[Scenario, list[Moment]]], picture: str) -> None:
    from rrrt_ros.plotting.runs import save_runs

    signal.signal(signal.SIGINT, signal.default_int_handler)  # an animation takes a while
    print(f"drawing the run in {picture}", flush=True)
    save_runs(picture, runs)


def _spin_until_over(
    session: Session, progress: Progress, window: Window | None, wait: float
) -> None:
    """Spin until the run has been over for `wait` seconds, or the user ends it."""
    deadline = math.inf
    while not Interruption.requested and (window is None or window.is_open):
        session.spin()
        moments, now = session.moments, time.monotonic()
        if moments:
            progress.update(moments[-1])
        over = moments and (moments[-1].reached or session.failure)
        deadline = min(deadline, now + wait) if over else math.inf
        if now >= deadline:
            return
        if window is not None:
            closes = f" (closing in {deadline - now:.0f} s)" if deadline < math.inf else ""
            window.refresh(moments, f"Click to set a goal{closes}")
