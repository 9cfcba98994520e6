"""Blocked wheels, under the nodes' logic with the live filter, and robots that are merely slow."""

from dataclasses import replace

import numpy as np
import pytest
from mission_loop import Loop, robot_in

import rrrt_ros as rr
from rrrt_ros.estimation.estimate import Estimate
from rrrt_ros.estimation.fusion import Fusion, FusionSettings
from rrrt_ros.estimation.readings import Reading
from rrrt_ros.navigation.messages import Mission, State
from rrrt_ros.navigation.supervisor import Supervisor
from rrrt_ros.simulation.robots import make_plant

ROOM = rr.World([[0, 16], [0, 6]])


class LiveLoop(Loop):
    """With the estimator's filter and the simulator's plant. `jam` is "blocked" or "spinning"."""

    def __init__(self, scenario, jam="", seed=0):
        self.jam, self.pushing = jam, []
        self._plant = make_plant(scenario, "model", seed, 0.0, 0.5)
        arguments = scenario.filter, scenario.chassis, scenario.start, FusionSettings()
        self._fusion = Fusion(*arguments, ["a", "b"], lambda *_: None)
        self._fusion.set_clock(1000 * scenario.system.dt)
        super().__init__(scenario)

    @property
    def position(self):
        return self._plant.position

    def estimate(self):
        return self._fusion.estimate(self._step)

    def move(self, applied):
        plant, system, slices = self._plant, self.scenario.system, self._plant._grid.slices
        plant.applied, plant.blocked = applied, self.jam == "blocked"
        place = (
            list(range(len(system.poses(plant.robot.state)))) if system.state_size == 5 else [0, 2]
        )
        before = plant.robot.state[place]
        for index in range((self._step - 1) * slices, self._step * slices):
            plant.run_slice(index)
        self.pushing.append(not applied.parked)
        self._fusion.add_input(applied)
        self._fusion.set_clock(self._step * self.dt)
        readings = plant.readings(self._step)
        if self.jam == "spinning":
            shift = before - plant.robot.state[place]
            plant.robot.state[place] = before
            readings = [self._moved(reading, shift) for reading in readings]
        for reading in readings:
            self._fusion.add_reading(reading)

    def _moved(self, reading: Reading, shift):
        is_fix = self.scenario.sensors[reading.sensor].kind in ("position", "pose")
        return replace(reading, value=reading.value + shift) if is_fix else reading


def robot(kind):
    scenario = robot_in(ROOM, "drive" if kind == "drive" else "linear")
    system = scenario.system
    if kind == "slow":
        system = rr.double_integrator(0.2, 0.1, 0.15, [1e-6, 1e-5, 1e-6, 1e-5])
    if kind in ("odometry", "slow"):
        sensors = [rr.position_sensor(system, 0.0025), rr.velocity_sensor(system, 0.0004)]
        return replace(scenario, system=system, sensors=sensors)
    if kind == "noisy fixes":
        return replace(scenario, sensors=[rr.position_sensor(system, 0.0064)])
    return scenario


@pytest.mark.parametrize(
    "goal", [[2.7, 3.0], [9.0, 3.0], [0.8, 3.0]], ids=["near", "far", "behind"]
)
@pytest.mark.parametrize(
    ("kind", "jam"),
    [
        *((kind, "blocked") for kind in ("odometry", "fixes", "slow", "drive")),
        *((kind, "spinning") for kind in ("odometry", "drive")),
    ],
)
def test_a_robot_that_cannot_move_says_so_rests_and_tries_again(kind, jam, goal):
    loop = LiveLoop(robot(kind), jam)
    loop.send(goal)
    loop.until("failed: not making progress")
    assert len(loop.statuses) * loop.dt < 9
    loop.run(4.5)
    assert not any(loop.pushing[-round(3 / loop.dt) :])
    loop.until("following")
    loop.until("failed: not making progress")
    assert "reached" not in loop.statuses
    loop.jam = ""
    loop.until("reached")
    assert np.linalg.norm(loop.position - goal) < loop.scenario.goal.radius


@pytest.mark.parametrize("kind", ["odometry", "drive"])
def test_wheels_that_jam_at_speed_are_noticed(kind):
    loop = LiveLoop(robot(kind))
    loop.send([14.0, 3.0])
    loop.run(7.0)
    loop.jam, jammed = "blocked", len(loop.statuses)
    loop.until("failed: not making progress")
    assert (len(loop.statuses) - jammed) * loop.dt < 9


@pytest.mark.parametrize("kind", ["noisy fixes", "slow", "drive"])
def test_a_robot_that_is_sent_to_and_fro_is_not_taken_for_blocked(kind):
    loop = LiveLoop(robot(kind))
    for x in [6.0, 0.8] * 3:
        loop.send([x, 3.0])
        loop.run(2.5)
    loop.until("reached")
    assert not any(status.startswith("failed") for status in loop.statuses)


def test_a_disputed_estimate_reaches_no_goal_and_the_status_says_why(scenario, hop, faults):
    supervisor, there = Supervisor(scenario, 0.5, ["a"], faults), hop.states[-1]
    goal = scenario.goal.at(scenario.system.positions(there))
    supervisor.navigator.receive(Mission(1, State.FOLLOWING, goal, hop, start=0))
    statuses = []
    for step in range(10, 40):
        supervisor.on_heartbeat("planner")
        supervisor.on_estimate(
            Estimate(step, rr.Belief(there, hop.covariances[0]), disputed=step < 30)
        )
        statuses.append(supervisor.status)
    assert statuses[19] == "failed: the estimate is in the goal, but a sensor contradicts it"
    assert 20 < statuses.index("reached") < 24
