"""When a simulated clock may move on. Times are wall-clock seconds."""

from __future__ import annotations

_START_PATIENCE = 10  # times the patience, for the nodes to start and find each other
_SHORT = 0.1  # s: a step that takes less wall time is not divided into slices
_LATENESS = 0.005  # s by which a tick may be late and the next still on time


class LockStepClock:
    """Lock step: the clock waits for the nodes' answers, so a loaded machine only slows it down.

    It runs at up to `speed` times real time. If an answer takes more than `patience` seconds, a
    node is taken to be down, and the clock runs in real time, as it would on a robot, until the
    answers are back.
    """

    def __init__(self, speed: float, patience: float, wall: float) -> None:
        self._speed, self._patience = speed, patience
        self._ticked = wall
        self._give_up = wall + _START_PATIENCE * patience
        self.in_step = True

    def is_short(self, duration: float) -> bool:
        """Whether `duration` simulated seconds pass too quickly to be worth dividing."""
        return self.in_step and duration / self._speed < _SHORT

    def due(self, duration: float, answered: bool) -> float:
        """When the clock may move on by `duration` simulated seconds."""
        if not self.in_step:
            return self._ticked + duration / min(self._speed, 1.0)
        paced = self._ticked + duration / self._speed
        return paced if answered else max(paced, self._give_up)

    def tick(self, wall: float, duration: float, answered: bool) -> None:
        """Note that the clock has moved on."""
        self._ticked = max(self.due(duration, True), wall - _LATENESS)
        self._give_up = wall + self._patience
        self.in_step = answered
