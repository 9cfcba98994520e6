"""From guidance to velocity commands, and from those to motion."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rrrt_ros as rr
from rrrt_ros.estimation.estimate import Estimate
from rrrt_ros.faults import Fault
from rrrt_ros.models.chassis import Command
from rrrt_ros.navigation.controller import Controller
from rrrt_ros.navigation.messages import Guidance, Mission, State
from rrrt_ros.scenario import Base, load_scenario
from rrrt_ros.simulation.clock import LockStepClock
from rrrt_ros.simulation.linear_plants import BasePlant
from rrrt_ros.time_grid import TimeGrid

DIFFERENTIAL = Base("differential", 0.2)
small = st.floats(-1.0, 1.0)


def estimate_of(mean, step=0, heading=0.0):
    return Estimate(step, rr.Belief(np.array(mean, float), np.eye(len(mean))), heading)


def test_the_grid_is_exact_at_unix_times():
    grid = TimeGrid(0.1)
    for step in range(18 * 10**9, 18 * 10**9 + 1000):
        assert grid.step_at(grid.time_of(step)) == step == grid.step_at(0.1 * step + 0.0999)
        assert grid.sliced().step_at(grid.time_of(step)) == step * grid.slices


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.sampled_from([Base(), DIFFERENTIAL]), st.floats(-4, 4), small, small, small, small)
def test_a_base_that_obeys_the_commands_ends_the_step_where_the_model_does(
    scenario, base, heading, vx, vy, ax, ay
):
    system = rr.double_integrator(0.2, 1.5, 1.0, 0.0)
    start = rr.Belief(np.array([1.0, vx, 3.0, vy]), np.zeros((4, 4)))
    scenario = replace(scenario, system=system, start=start, base=base)
    u, commands = scenario.chassis.carry_out(start.mean, heading, np.array([ax, ay]))
    plant = BasePlant(scenario, 0, heading, 0.5)
    for index, command in enumerate(commands):
        plant.command(command)
        plant.run_slice(index)
    assert plant.position == pytest.approx(system.step(start.mean, u)[[0, 2]], abs=1e-9)


def test_a_quarter_circle_moves_the_steered_point_as_geometry_says():
    shift, heading = DIFFERENTIAL.drive(0.0, Command(1.0, 0.0, 1.0), np.pi / 2)
    assert (*shift, heading) == pytest.approx((1 - 0.2, 1 + 0.2, np.pi / 2))


def test_the_filter_is_told_the_input_that_the_limits_leave(scenario):
    chassis = replace(scenario, base=Base("differential", 0.2, 1.0, 0.5)).chassis
    u, commands = chassis.carry_out(np.zeros(4), 0.0, np.array([0.0, 1.5]))
    assert u == pytest.approx([0.0, 0.5])  # sideways at 0.2 m * 0.5 rad/s by the step's end
    assert max(command.turn_rate for command in commands) <= 0.5


def test_a_parked_boat_holds_against_its_current():
    u, commands = load_scenario("radio").chassis.park(np.array([10.0, 20.0]), 0.0)
    assert (*u, commands[0].forward, commands[0].left) == pytest.approx((0, 0.3, 0, 0.3))


def test_the_simulated_base_stops_when_commands_cease(scenario):
    plant = BasePlant(scenario, 0, 0.0, 0.5)
    start = plant.position
    plant.command(Command(1.0))
    for index in range(40):
        plant.run_slice(index)
    assert plant.position - start == pytest.approx([0.5, 0.0], abs=0.06)
    assert plant.pose_and_velocity[1] == Command()


@pytest.fixture
def driver(scenario, hop, faults):
    driver = Controller(scenario, 0.5, faults)
    driver.add_mission(Mission(7, State.FOLLOWING, scenario.goal, hop, start=100))
    return driver


def test_a_step_has_one_input_and_a_command_for_each_slice(driver, hop):
    assert driver.update(20.6) == (None, None)
    driver.add_guidance(Guidance(estimate_of(hop.states[3], 103), tracking=7))
    applied, first = driver.update(20.61)
    assert applied.input == pytest.approx(hop.inputs[3])
    assert driver.update(20.62) == (None, None)
    later = [driver.update(20.6 + 0.05 * part) for part in (1, 2, 3)]
    speeds = [first.forward] + [command.forward for again, command in later if again is None]
    assert speeds == pytest.approx([0.3125, 0.3375, 0.3625, 0.3875])


def test_without_guidance_it_carries_on_briefly_then_brakes_and_parks(driver, hop, faults):
    driver.add_guidance(Guidance(estimate_of(hop.states[2], 102), tracking=7))
    steps = [driver.update(0.2 * step + 0.1) for step in range(102, 109)]
    assert [applied.input[0] for applied, _ in steps] == pytest.approx(
        [0.5] * 3 + [-1.5, -1.0, 0, 0], abs=0.1
    )
    assert (steps[-1][0].parked, steps[-1][1]) == (True, Command())
    assert set(faults) == {Fault.SILENT_NODE}


def test_a_plan_that_it_does_not_have_is_never_replaced_by_another(driver, hop):
    driver.add_guidance(Guidance(estimate_of(hop.states[0], 100), tracking=8))
    assert driver.update(20.0) == (None, None)
    assert driver.update(20.1)[1] == Command()


def test_a_clock_that_jumps_back_stops_the_base(driver, hop, faults):
    driver.add_guidance(Guidance(estimate_of(hop.states[3], 103), tracking=7))
    driver.update(20.6)
    assert driver.update(5.0)[1] == Command()
    assert faults[0] is Fault.CLOCK


def test_the_clock_waits_for_answers_and_runs_in_real_time_without_them():
    pacer = LockStepClock(speed=10.0, patience=2.0, wall=0.0)
    assert pacer.due(0.2, answered=True) == pytest.approx(0.02)
    pacer.tick(0.02, 0.2, answered=True)
    assert pacer.due(0.2, answered=False) == pytest.approx(2.02)
    pacer.tick(2.02, 0.2, answered=False)
    assert pacer.due(0.2, answered=False) == pytest.approx(2.22, abs=0.01)
    pacer.tick(2.22, 0.2, answered=True)
    assert pacer.due(0.2, answered=True) == pytest.approx(2.24, abs=0.01)
