"""Fixtures for all tests."""

import os
from dataclasses import fields
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

import rrrt_ros as rr

ROOT = Path(__file__).resolve().parents[1]


def pytest_configure():
    """Let child processes import the checkout, installed or not."""
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [str(ROOT), os.getenv("PYTHONPATH")]))


def pytest_collection_finish():
    """Import all that needs no ROS, so that the order of the tests does not change their examples.

    Hypothesis draws some of its values from the constants in the modules that are loaded.
    """
    for path in (ROOT / "rrrt_ros").glob("*/**/[!_]*.py"):
        names = path.relative_to(ROOT).with_suffix("").parts
        if names[1] != "ros":
            import_module(".".join(names))


@pytest.fixture(scope="session")
def shared():
    """The folder of reference scenarios, maps and the plan auditor, where it lies beside ours."""
    folder = ROOT.parent / "shared"
    if not (folder / "check_plan.py").is_file():
        pytest.skip("there is no ../shared beside the project")
    return folder


@pytest.fixture(scope="session")
def hall():
    """An indoor robot with 8 cm fixes that has to pass a pillar in a 10 m hall."""
    system = rr.double_integrator(0.2, 1.5, 1.0, [1e-4, 9e-4, 1e-4, 9e-4])
    return rr.Problem(
        system=system,
        sensors=[rr.position_sensor(system, 0.0064)],
        start=rr.Belief(system.at_rest([1.0, 3.0]), 0.0025),
        goal=rr.Goal([9.0, 3.0], 0.7),
        world=rr.World([[0, 10], [0, 6]], [rr.Box([5.0, 2.5], [1.0, 2.0])]),
        measure=rr.CVaR(0.95),
        epsilon=0.09,
        margin=0.05,
        robot_radius=0.25,
    )


@pytest.fixture(scope="session")
def hop(hall):
    """Ten steps east from rest to rest, with a sigma of 0.05 m and a ball of radius 0.3 m."""
    inputs = np.array([[0.5, 0.0]] * 5 + [[-0.5, 0.0]] * 5)
    states = [hall.start.mean]
    for u in inputs:
        states.append(hall.system.step(states[-1], u))
    covariances = np.tile(0.0025 * np.eye(4), (11, 1, 1))
    return rr.Plan(0.2, np.array(states), inputs, covariances, np.full(11, 0.09), cost=2.5)


@pytest.fixture(scope="session")
def scenario(hall):
    return rr.Scenario(**{field.name: getattr(hall, field.name) for field in fields(hall)})


class Faults(list):
    def __call__(self, fault, reason):
        self.append(fault)


@pytest.fixture
def faults():
    return Faults()
