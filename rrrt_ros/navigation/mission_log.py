"""What the planner has told the other nodes, and for how long that stands."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

from rrrt_ros.estimation.estimate import first_number
from rrrt_ros.navigation.itinerary import Itinerary
from rrrt_ros.navigation.messages import Guidance, Mission, State
from rrrt_ros.time_grid import TimeGrid

_NOTICE = 1.5  # s for which the robot tracks an outdated plan, while the next is made
_REFUSAL_SHOWN = 2.0  # s, if the robot still has the goal before the refused one to pursue


class MissionLog:
    """Numbers and revises missions, and puts the itinerary's goal and poses into each.

    A plan is outdated by another goal, or by a map that voids its far part. It is still safe, so
    the robot tracks it for a while, during which the next can take over on the move.

    Attributes:
        newest: The mission that is in force.
        itinerary: Where the robot has been told to go.
        notice: The steps for which an outdated plan is tracked.
    """

    def __init__(self, grid: TimeGrid) -> None:
        self.newest, self.itinerary = Mission(0, State.IDLE), Itinerary()
        self.notice, self._refusal_shown = grid.steps_in(_NOTICE), grid.steps_in(_REFUSAL_SHOWN)
        self._number = first_number()
        self._outdated_at = self._refused_until = math.inf  # steps

    @property
    def is_at_rest(self) -> bool:
        """Whether there is no goal left to pursue."""
        return self.newest.state in (State.IDLE, State.REACHED)

    @property
    def is_outdated(self) -> bool:
        """Whether the plan is only tracked until the next is ready."""
        return self._outdated_at < math.inf

    def is_overdue(self, step: int) -> bool:
        """Whether the plan has been outdated for longer than the notice."""
        return step - self._outdated_at > self.notice

    def is_known(self, guidance: Guidance) -> bool:
        """Whether the monitor had the newest mission when it gave this guidance."""
        return (guidance.seen, guidance.revision) == (self.newest.number, self.newest.revision)

    def issue(self, state: State, **parts: Any) -> None:
        """Put a mission with these `parts` in force, under the next number."""
        self._number, self._outdated_at = self._number + 1, math.inf
        goal, through = self.itinerary.goal, self.itinerary.ahead
        mission = Mission(self._number, state, goal, through=through, refusal=self.newest.refusal)
        self.newest = replace(mission, **parts)

    def revise(self, **parts: Any) -> None:
        """Bring the mission's goal and these `parts` up to date. The robot goes on as it was."""
        parts |= {"goal": self.itinerary.goal, "through": self.itinerary.ahead}
        self.newest = replace(self.newest, revision=self.newest.revision + 1, **parts)

    def outdate(self, step: int) -> None:
        """Begin the notice, unless it has begun."""
        self._outdated_at = min(self._outdated_at, step)

    def refuse(self, reason: str, step: int) -> None:
        """Say why a goal was not taken: for a moment, or at rest until the next goal."""
        self._refused_until = math.inf if self.is_at_rest else step + self._refusal_shown
        self.revise(refusal=f"goal refused: {reason}")

    def expire_refusal(self, step: int) -> None:
        """Drop a refusal that has been shown for long enough."""
        if self.newest.refusal and step > self._refused_until:
            self.revise(refusal="")
