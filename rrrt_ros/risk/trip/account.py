"""What a plan hands on to the one that replaces it."""

from __future__ import annotations

from dataclasses import dataclass

from rrrt_ros.arrays import Array
from rrrt_ros.risk.trip.events import CollisionEvents
from rrrt_ros.world.world import World


@dataclass(frozen=True, eq=False)
class Account:
    """The events that a plan's bound counted, and the part of the budget that it left.

    Attributes:
        world: The world that the events were chosen in.
        goal: (2,) position of the trip's goal.
        states: (T + 1, n) nominal states of the events, with some steps of holding the last.
        inputs: (T, m) nominal inputs.
        events: Those along the T steps.
        unspent: The probability that the plan was allowed and did not use.
        first: The step among the T at which the plan begins.
        inherited: Whether the plan was allowed what an earlier one left, and not the whole limit.
    """

    world: World
    goal: Array
    states: Array
    inputs: Array
    events: CollisionEvents
    unspent: float
    first: int = 0
    inherited: bool = False
