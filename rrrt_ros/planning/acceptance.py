"""From a node in the goal to a certified plan."""

from __future__ import annotations

import numpy as np

from rrrt_ros.planning.forecast import Forecast
from rrrt_ros.planning.plan import Plan
from rrrt_ros.planning.recovery import Lead
from rrrt_ros.planning.tree import Tree
from rrrt_ros.planning.workspace import Workspace


class Acceptance:
    """Decides whether a node of the tree that grows from `lead` may become the best plan.

    Attributes:
        plan: That of the last node accepted, or None.
    """

    def __init__(self, space: Workspace, forecast: Forecast, lead: Lead) -> None:
        self._space, self._forecast, self.lead = space, forecast, lead
        self.plan: Plan | None = None

    def __call__(self, tree: Tree, node: int) -> bool:
        """Keep the plan that ends in `node` if it is certified, and say whether it is."""
        plan = self.path_to(tree, node)
        self.plan = plan or self.plan
        return plan is not None

    def path_to(self, tree: Tree, node: int) -> Plan | None:
        """The lead up to the node's root and then its branch, or None if that is not certified."""
        system, lead = self._space.problem.system, self.lead
        branch = tree.nodes.take(tree.branch(node))
        vertices, steps, led = tree.states[branch.vertex], np.diff(branch.time), branch.time[0]
        moves = self._space.steering.replay(vertices[:-1], vertices[1:], steps)
        during = np.arange(moves.inputs.shape[1]) < steps[:, None]
        states = np.concatenate([lead.states[: led + 1], moves.states[:, 1:][during]])
        inputs = system.clip(np.concatenate([lead.inputs[:led], moves.inputs[during]]))
        certificate = self._forecast.certify(states, inputs, branch.time, branch.moments)
        if certificate is None:
            return None
        cost = float(branch.cost[-1])
        return Plan(system.dt, states, inputs, *certificate, cost, lead.certified_from)
