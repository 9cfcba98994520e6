"""A trip through poses, as legs that each end at rest and are left before they do.

A plan ends at one of the poses, so a robot whose next plan fails still has a certified stop. The
plan to a later pose takes over on the move, as soon as one is found that passes those before it.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rrrt_ros.arrays import Array, as_points, norm
from rrrt_ros.risk.goal import Goal

_PASSING = 0.5  # of the goal's radius: how near a plan passes a pose. The rest is for the errors
_CRUISING = 0.95  # of the speed from which a plan brakes to its end
_LONGEST_BRAKING = 4.0  # s


@dataclass(frozen=True)
class Leg:
    """How a plan serves a list of poses that is followed by a goal.

    Attributes:
        end: The index of the pose at which the plan ends. The goal counts as the last pose.
        passes: The plan's step at which it passes each pose up to there, but not the goal.
    """

    end: int = 0
    passes: tuple[int, ...] = ()


def ends_to_try(start: Array, through: Array, goal: Goal, least: int) -> Iterator[tuple[int, Goal]]:
    """The poses at which a plan might end, each with its index, from the furthest back to `least`.

    The furthest is the last one whose straight line from `start` passes all those before it.

    Args:
        start: (2,) position.
        through: (N, 2) positions to pass in order.
        goal: What follows them, with the index N. Its radius is also theirs.
        least: The index of the nearest pose that is of use.
    """
    poses, end = np.vstack([through, goal.position]), least
    while end < len(through):
        offsets = _distances(poses[: end + 1], start, poses[end + 1])
        if offsets.max() > _PASSING * goal.radius:
            break
        end += 1
    while True:
        yield end, goal if end == len(through) else Goal(through[end], goal.radius)
        if end == least:
            return
        end = (end + least) // 2


def leg_along(path: Array, through: Array, end: int, radius: float) -> Leg | None:
    """The leg of an (H + 1, 2) path to pose `end`; None unless it passes those before it in order.

    The pose at its end counts as passed once the path is well inside its `radius`.
    """
    before, step, passes = np.vstack([path[:1], path[:-1]]), 0, []
    for index, pose in enumerate(through[: end + 1]):
        reach = _PASSING * radius if index < end else (3 * radius + norm(path[-1] - pose)) / 4
        near = _distances(pose, before[step:], path[step:]) <= reach
        if not near.any():
            return None
        step += int(near.argmax())
        passes.append(step)
    return Leg(end, tuple(passes))


def braking_step(path: Array, dt: float) -> int:
    """The step from which an (H + 1, 2) path slows down to its end."""
    speeds = norm(np.diff(path, axis=0))
    top = speeds[-max(round(_LONGEST_BRAKING / dt), 1) :].max(initial=0.0)
    return int(np.flatnonzero(speeds >= _CRUISING * top).max(initial=0))


def _distances(points: Array, first: Array, last: Array) -> Array:
    """From (..., 2) points to the line segments between (..., 2) `first` and `last`."""
    offsets, spans = as_points(points - first), as_points(last - first)
    shares = (offsets * spans.conj()).real / np.maximum(np.abs(spans) ** 2, 1e-30)
    return np.abs(offsets - np.clip(shares, 0, 1) * spans)
