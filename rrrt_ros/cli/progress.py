"""What `rrrt sim` prints while the robot drives, and at the end."""

from __future__ import annotations

import math
import sys
from collections.abc import Sequence

import numpy as np
from tqdm import tqdm

from rrrt_ros.arrays import Array, path_length
from rrrt_ros.planning import outlines
from rrrt_ros.scenario import Scenario
from rrrt_ros.simulation.recording import Moment
from rrrt_ros.world.world import World


class Progress:
    """Prints a line for each event and, on a terminal, a progress bar for the current goal."""

    def __init__(self, scenario: Scenario) -> None:
        self._system = scenario.system
        self._last: Moment | None = None
        self._goal_time = 0.0
        self._bar = tqdm(total=1, disable=None, leave=False, bar_format="{l_bar}{bar:25}|")

    def update(self, now: Moment) -> None:
        """Report what has happened since the last call."""
        for event in self._events(self._last or now, now):
            tqdm.write(f"{now.time:7.1f} s  {event}")
            sys.stdout.flush()
        if now.plan is None or now.reached:
            self._goal_time = now.time
        driven = now.time - self._goal_time
        ahead = 0.0 if now.plan is None else max(now.plan.steps - now.plan_step, 1) * now.plan.dt
        self._bar.set_description_str(now.headline(), refresh=False)
        self._bar.n = 1.0 if now.reached else driven / (driven + ahead or 1.0)
        self._bar.update(0)
        self._last = now

    def close(self) -> None:
        """Remove the bar."""
        self._bar.close()

    def _events(self, before: Moment, now: Moment) -> list[str]:
        events, where = [], _point(now.estimate)
        if now.plan is not None and now.plan is not before.plan:
            length = path_length(self._system.positions(now.plan.states))
            events.append(f"new plan: {length:.1f} m in {now.plan.steps * now.plan.dt:.1f} s")
        if now.replans > before.replans:
            events.append(f"the monitor calls for replan {now.replans} at {where}")
        if now.collisions > before.collisions:
            events.append(f"collision at {_point(now.truth)}")
        if now.status != before.status and (now.reached or now.reason):
            events.append(now.status if now.reason else f"reached the goal at {where}")
        return events


def summary(scenario: Scenario, moments: Sequence[Moment]) -> str:
    """The outcome of a run and its statistics, from its recorded `moments` (at least one)."""
    last, truth = moments[-1], np.array([moment.truth for moment in moments])
    errors = truth - [moment.estimate for moment in moments]
    rows = {
        "time": f"{last.time:.1f} s",
        "driven": f"{path_length(truth):.1f} m",
        "replans": last.replans,
        "collisions": last.collisions,
        "estimate's error": f"{np.sqrt((errors**2).sum(axis=1).mean()):.3f} m rms",
    }
    if math.isfinite(clearance := _least_clearance(scenario, moments)):
        rows["least clearance"] = f"{clearance:.2f} m"
    if last.goal is not None:
        miss = np.linalg.norm(last.truth - last.goal.position)
        rows["from the goal"] = f"{miss:.2f} m (radius {last.goal.radius:g} m)"
        if last.goal.yaw is not None and last.goal.yaw_tolerance and outlines.has_heading(scenario):
            turn = abs(math.remainder(last.yaw - last.goal.yaw, math.tau))
            rows["from its heading"] = f"{turn:.2f} rad (tolerance {last.goal.yaw_tolerance:g} rad)"
    outcome = "goal reached" if last.reached else "goal not reached"
    return "\n".join([f"{scenario.name}: {outcome}", *(f"  {k:18}{v}" for k, v in rows.items())])


def _least_clearance(scenario: Scenario, moments: Sequence[Moment]) -> float:
    """Between the true body and anything that stands still, mapped or not, at the steps, in m."""
    poses, body = np.array([(*moment.truth, moment.yaw) for moment in moments]), scenario.body
    fields = [*scenario.world.fields, *World(obstacles=scenario.simulation.unmapped).fields]
    return min((body.distance(f, poses).min() for f in fields), default=math.inf) - body.radius


def _point(position: Array) -> str:
    return f"({position[0]:.1f}, {position[1]:.1f})"
