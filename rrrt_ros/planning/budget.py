"""When a search has to stop."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from rrrt_ros.arrays import as_count, as_number
from rrrt_ros.planning.problem import Settings

_DEFAULT_ITERATIONS = 1500
_USUAL_EDGES = 50  # of full length, in a way for which the defaults suffice
_USABLE = 0.98  # share of a time limit
_WINDING_UP = 0.004  # s, kept for assembling the plan
_UNLIMITED = 2**62


@dataclass(frozen=True)
class Budget:
    """The samples to draw once there is a plan, the most to draw without one, and the time.

    `rounds` limits the batches of samples, of which the first tries the likeliest way. A budget
    that nobody has stated is `elastic`, and is `fitted` to the query.
    """

    iterations: int
    max_iterations: int
    time_limit: float = math.inf
    stop: Callable[[], bool] | None = None
    began: float = field(default_factory=time.perf_counter)
    rounds: int = _UNLIMITED
    elastic: bool = False

    @classmethod
    def of(
        cls,
        settings: Settings,
        iterations: int | None,
        time_limit: float | None,
        first: bool,
        stop: Callable[[], bool] | None,
    ) -> Budget:
        """The limits that a call gives, or else those of the settings, or else the defaults."""
        if iterations is None and time_limit is None:
            iterations, time_limit = settings.iterations, settings.time_limit
        seconds = math.inf if time_limit is None else as_number(time_limit, "time_limit", above=0)
        elastic = False
        if iterations is not None:
            wanted = most = as_count(iterations, "iterations")
        elif time_limit is not None:
            wanted = most = _UNLIMITED
        else:
            most = settings.max_iterations
            wanted, elastic = min(_DEFAULT_ITERATIONS, most), most == Settings.max_iterations
        usable = max(_USABLE * seconds - _WINDING_UP, 0.8 * seconds)
        return cls(0 if first else wanted, most, usable, stop, elastic=elastic)

    def fitted(self, edges: float, patience: float) -> Budget:
        """This budget for a way as long as so many full `edges`, and a forecast's `patience`."""
        if not self.elastic:
            return self
        growth = max(edges / _USUAL_EDGES, 1)
        most = int(growth * min(self.max_iterations, patience))
        return replace(self, iterations=int(growth * self.iterations), max_iterations=most)

    def elapsed(self) -> float:
        """Seconds since the call."""
        return time.perf_counter() - self.began

    def expired(self, within: float = 0.0) -> bool:
        """Whether the time is up, or will be `within` seconds, or the caller asks to stop."""
        return self.elapsed() + within >= self.time_limit or (self.stop is not None and self.stop())
