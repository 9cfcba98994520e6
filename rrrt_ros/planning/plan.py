"""A plan, and the content of its file."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field, fields
from typing import Any

import numpy as np

from rrrt_ros.arrays import Array, as_array, as_count, as_number
from rrrt_ros.errors import InputError
from rrrt_ros.risk.trip.account import Account

FORMAT = 1


@dataclass(frozen=True)
class Stats:
    """What the search took, in seconds and counts, since its tree was started."""

    first_plan_s: float = 0.0
    total_s: float = 0.0
    iterations: int = 0
    nodes: int = 0
    rewires: int = 0


class _Deferred:
    """A field that may be given a function, which is called when the field is first read."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __set__(self, plan: Plan, value: Callable[[], float | None] | float | None) -> None:
        vars(plan)[self._name] = value

    def __get__(self, plan: Plan | None, owner: type) -> float | None:
        if plan is None:
            return None  # the field's default
        if callable(value := vars(plan)[self._name]):
            value = vars(plan)[self._name] = value()
        return value


@dataclass(frozen=True, eq=False)
class Plan:
    """H steps of `dt` seconds. H is 0 if the start is already in the goal."""

    dt: float
    states: Array
    """The nominal μ(t|0), (H + 1, n)."""
    inputs: Array
    """The nominal ū(t), (H, m)."""
    covariances: Array
    """The Σ(t|t) that was planned for, (H + 1, n, n)."""
    epsilon: Array
    """The ball's squared radius ε(t), (H + 1,)."""
    cost: float
    certified_from: int = 0
    """The first step with the guarantee. The steps before it lead out of the margin."""
    stats: Stats = field(default_factory=Stats)
    collision_bound: _Deferred = _Deferred()
    """An upper bound on the probability of a collision on the way; None without feedback.

    Under a risk measure it is computed when it is first read, since that takes milliseconds.
    """
    account: Account | None = field(default=None, repr=False, metadata={"local": True})
    """The planner's own record, for a replan. It is in no file or message."""

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "collision_bound": self.collision_bound}

    @property
    def steps(self) -> int:
        """H."""
        return len(self.inputs)

    def to_dict(self) -> dict[str, Any]:
        """The content of the plan file, ready for `json.dump`."""
        return {
            "format": FORMAT,
            "dt": self.dt,
            "states": self.states.tolist(),
            "inputs": self.inputs.tolist(),
            "covariances": self.covariances.tolist(),
            "epsilon": self.epsilon.tolist(),
            "cost": self.cost,
            "certified_from": self.certified_from,
            "collision_bound": self.collision_bound,
            "stats": asdict(self.stats),
        }

    @classmethod
    def from_dict(cls, content: Mapping[str, Any]) -> Plan:
        """The plan in a plan file's content."""
        if not isinstance(content, Mapping) or content.get("format") != FORMAT:
            raise InputError(f"a plan must be a mapping with format {FORMAT}")
        try:
            states = as_array(content["states"], (None, None), "states")
            count, size = states.shape
            inputs: Array = np.zeros((0, 0))
            if count > 1:
                inputs = as_array(content["inputs"], (count - 1, None), "inputs")
            if (bound := content.get("collision_bound")) is not None:
                bound = as_number(bound, "collision_bound", at_least=0, at_most=1)
            return cls(
                dt=as_number(content["dt"], "dt", above=0),
                states=states,
                inputs=inputs,
                covariances=as_array(content["covariances"], (count, size, size), "covariances"),
                epsilon=as_array(content["epsilon"], (count,), "epsilon"),
                cost=as_number(content["cost"], "cost"),
                certified_from=as_count(content["certified_from"], "certified_from"),
                stats=Stats(**{stat.name: content["stats"][stat.name] for stat in fields(Stats)}),
                collision_bound=bound,
            )
        except KeyError as missing:
            raise InputError(f"a plan must have the key {missing}") from None
        except TypeError:
            raise InputError("stats must be a mapping") from None
