"""When to doubt a remembered obstacle, and when to go back to a way that was blocked."""

from __future__ import annotations

from rrrt_ros.arrays import Array
from rrrt_ros.navigation.messages import State
from rrrt_ros.navigation.plan_check import is_open
from rrrt_ros.planning.plan import Plan
from rrrt_ros.planning.problem import Problem
from rrrt_ros.world.world import World

_FIRST_DOUBT = 2.0  # s without a plan, after which what is out of sight is forgotten
_RECENT = 10.0  # s for which a sighting counts for the next trip
_DETOUR = 5.0  # s by which a plan must be longer than the rest of the last, to be a detour
_PERIOD = 0.5  # s between looks at the way that was left
_WITHOUT_A_TRIP = (State.IDLE, State.PLANNING, State.REACHED)


class SecondLook:
    """People move on, also while the robot is not looking. Call `forgets` at every step.

    Attributes:
        cleared: Whether the way that the tracked plan goes round has opened again.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem, self._dt = problem, problem.system.dt
        self._state, self._failed, self._doubt = State.IDLE, 0.0, _FIRST_DOUBT
        self._tracked: tuple[Plan, int] | None = None
        self._shorter: Array | None = None  # the poses of the plan that a detour replaced
        self._unchecked, self.cleared = 0.0, False

    def forgets(self, state: State) -> float | None:
        """The seconds out of sight after which obstacles are now to be forgotten, if any are.

        At the end of a trip, that is what has not been seen lately. And if every way stays closed,
        the robot forgets all that it cannot see, and goes to look, though ever less often.
        """
        before, self._state = self._state, state
        self._failed = self._failed + self._dt if state is State.FAILED else 0.0
        self._unchecked += self._dt
        if state in _WITHOUT_A_TRIP:
            self._tracked = self._shorter = None
            self._doubt, self.cleared = _FIRST_DOUBT, False
            return None if before in _WITHOUT_A_TRIP else _RECENT
        if self._failed < self._doubt:
            return None
        self._failed, self._doubt = 0.0, 2 * self._doubt
        return 0.0

    def follow(self, plan: Plan, step: int, world: World) -> None:
        """Note the plan that is tracked, and set `cleared`."""
        if self._tracked is not None and self._tracked[0] is not plan:
            old, left_at = self._tracked
            rest, self.cleared = self._problem.system.poses(old.states[left_at:]), False
            is_detour = (plan.steps - len(rest)) * self._dt > _DETOUR
            if is_detour and self._shorter is None and not is_open(self._problem, world, rest):
                self._shorter = rest
        self._tracked = plan, step
        if self._shorter is not None and self._unchecked >= _PERIOD:
            self._unchecked = 0.0
            if is_open(self._problem, world, self._shorter):
                self._shorter, self.cleared = None, True
