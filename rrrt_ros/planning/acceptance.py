"""From a node in the goal to a certified plan."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from rrrt_ros.arrays import Indices
from rrrt_ros.planning.goal_set import GoalSet
from rrrt_ros.planning.plan import Plan
from rrrt_ros.planning.recovery import Lead
from rrrt_ros.planning.tree import Tree
from rrrt_ros.planning.trip_risk import TripRisk
from rrrt_ros.planning.workspace import Workspace

_MOST_TRIES = 3  # in one call, since each takes as long as a small round of the search
_WORTH_KNOWING = 0.9  # of the lowest bound so far, which a refusal reports
_SMALL_RISK = 0.05  # of the limit: a smaller risk says little about the tree's estimate


class Acceptance:
    """Chooses the best plan among the nodes of the tree that grows from `lead`.

    The tree only estimates a node's risk. Each exact bound shows by what factor that estimate is
    off, and so which node to try next.

    Attributes:
        plan: That of the last node accepted, or None.
        lowest_bound: The lowest collision bound of any plan that was refused for it.
    """

    def __init__(self, space: Workspace, trip: TripRisk, goal: GoalSet, lead: Lead) -> None:
        self._goal = goal
        self._space, self._forecast, self._trip, self.lead = space, trip.forecast, trip, lead
        self.plan: Plan | None = None
        self.lowest_bound, self._factor = math.inf, 1.0

    def __call__(self, tree: Tree, nodes: Indices) -> int | None:
        """The first of `nodes` that is found to be certified and within the limit, or None.

        They must have passed the goal's tests, with the tree's spread.
        """
        for _ in range(min(_MOST_TRIES, len(nodes))):
            expected, limit = tree.nodes.risk[nodes] * self._factor, self._trip.limit
            record = _WORTH_KNOWING * self.lowest_bound if self.plan is None else 0.0
            if expected.min() > max(limit, record):
                break
            node = int(nodes[(expected <= max(limit, expected.min())).argmax()])
            if self._try(tree, node):
                return node
            nodes = nodes[nodes != node]
        return None

    def _try(self, tree: Tree, node: int) -> bool:
        plan = self._arrived(self.path_to(tree, node))
        if plan is not None and self._trip.limit < math.inf:
            plan = self._trip.assess(plan)
            limit = self._trip.limit  # which `assess` may have raised
            small = _SMALL_RISK * limit
            assert plan.collision_bound is not None
            self._factor = (plan.collision_bound + small) / (tree.nodes.risk[node] + small)
            if plan.collision_bound > limit:
                self.lowest_bound, plan = min(self.lowest_bound, plan.collision_bound), None
        self.plan = plan or self.plan
        return plan is not None

    def _arrived(self, path: Plan | None) -> Plan | None:
        """A path with the ε of a plan, if its end passes the goal's test as it was certified."""
        if path is None:
            return None
        end = path.states[-1], path.covariances[-1], path.epsilon[-1]
        if not (self._forecast.is_exact or self._goal.accepts(*end)):
            return None
        steps, crossing = np.arange(len(path.states)), self._forecast.crossing
        epsilon = self._space.problem.plan_epsilon(steps, path.epsilon, crossing)
        return path if epsilon is path.epsilon else replace(path, epsilon=epsilon)

    def path_to(self, tree: Tree, node: int) -> Plan | None:
        """The lead up to the node's root and then its branch, or None if that is not certified."""
        system, lead = self._space.problem.system, self.lead
        nodes, branch = tree.nodes, tree.branch(node)
        vertices, times = tree.states[nodes.vertex[branch]], nodes.time[branch]
        steps, led = times[1:] - times[:-1], times[0]
        moves = self._space.steering.replay(vertices[:-1], vertices[1:], steps)
        during = np.arange(moves.inputs.shape[1]) < steps[:, None]
        states = np.concatenate([lead.states[: led + 1], moves.states[:, 1:][during]])
        inputs = system.clip(np.concatenate([lead.inputs[:led], moves.inputs[during]]))
        certificate = self._forecast.certify(
            states, inputs, times, nodes.moments[branch], lead.certified_from
        )
        if certificate is None:
            return None
        return Plan(
            system.dt, states, inputs, *certificate, nodes.cost.item(node), lead.certified_from
        )
