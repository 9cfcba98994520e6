"""The keys of a differential drive and of a trip's risk, and what is said when they are wrong."""

import math
import re
from pathlib import Path

import numpy as np
import pytest

from rrrt_ros import DifferentialDrive, Goal, InputError, Planner, load_scenario

CORNERS = "[[0.3, 0.2], [-0.3, 0.2], [-0.3, -0.2], [0.3, -0.2]]"
SYSTEM = """\
system:
  model: differential_drive
  dt: 0.1
  max_speed: 1.0
  max_turn_rate: 1.5
  max_accel: 0.8
  max_turn_accel: 3.0
"""
CLEAN = f"""{SYSTEM}\
sensors:
  - {{type: odometry, drift: 0.02}}
  - {{type: pose, noise: 0.0004, rate: 5}}
footprint: {CORNERS}
start: {{position: [1, 2], yaw: 0.5}}
goal: {{position: [8, 2], radius: 0.3, yaw: -1.5, yaw_tolerance: 0.2}}
risk: {{collision_probability: 0.01}}
"""
LINEAR = """\
system: {model: double_integrator, dt: 0.5, max_accel: 2.0, max_speed: 1.0, process_noise: 0.001}
sensors: [{type: position, noise: 0.01}]
start: {position: [1, 2]}
goal: {position: [8, 2], radius: 1.5}
risk: {collision_probability: 0.01}
"""


@pytest.fixture
def load(tmp_path):
    """Load a clean scenario with one piece of text replaced, or with one added."""

    def edit_and_load(old="", new="", text=CLEAN):
        assert old in text
        path = tmp_path / "mine.yaml"
        path.write_text(text.replace(old, new) if old else text + new, encoding="utf-8")
        return load_scenario(path)

    return edit_and_load


def test_every_key_arrives(load):
    extras = "  max_reverse_speed: 0.2\n  lag: 0\n  command_error: 0.1\n"
    scenario = load(SYSTEM, SYSTEM + extras)
    system, (odometry, pose), goal = scenario.system, scenario.sensors, scenario.goal
    assert isinstance(system, DifferentialDrive)
    assert system.input_bounds.tolist() == [[-0.2, 1], [-1.5, 1.5]]
    assert (system.dt, system.max_accel, system.max_turn_accel) == (0.1, 0.8, 3)
    assert (system.lag, system.command_error) == (0, 0.1)
    assert (odometry.kind, odometry.drift, pose.kind, pose.rate) == ("odometry", 0.02, "pose", 5)
    assert np.array_equal(pose.noise, 0.0004 * np.eye(3))
    assert scenario.footprint.tolist() == [[0.3, 0.2], [-0.3, 0.2], [-0.3, -0.2], [0.3, -0.2]]
    assert scenario.start.mean.tolist() == [1, 2, 0.5, 0, 0]
    assert (goal.yaw, goal.yaw_tolerance, scenario.collision_probability) == (-1.5, 0.2, 0.01)


def test_by_default_it_never_reverses_and_allows_for_an_imperfect_base(load):
    scenario = load(", drift: 0.02")
    assert scenario.system.max_reverse_speed == 0
    assert min(scenario.system.lag, scenario.system.command_error, scenario.sensors[0].drift) > 0


@pytest.mark.parametrize(
    "written",
    [
        f'"{CORNERS}"',
        "'[ [0.3,0.2],[-0.3,0.2] , [-0.3,-0.2],[0.3,-0.2], ]'",
        '"[[.3 +.2] [-3e-1\\t0.2] [-0.3 -0.2] [0.3 -0.2]]"',
        ">\n  [[0.3, 0.2], [-0.3, 0.2],\n   [-0.3, -0.2], [0.3, -0.2]]",
    ],
)
def test_nav2s_string_reads_like_the_list(load, written):
    assert np.array_equal(load(CORNERS, written).footprint, load().footprint)


@pytest.mark.parametrize("empty", ['"[]"', '""', "[]"])
def test_an_empty_footprint_leaves_the_radius_as_in_nav2(load, empty):
    scenario = load(CORNERS, f"{empty}\nrobot_radius: 0.22")
    assert (scenario.footprint, scenario.robot_radius) == (None, 0.22)


def test_a_starts_covariance_may_be_that_of_the_pose(load):
    covariance = load("yaw: 0.5", "covariance: [1, 2, 3]").start.covariance
    assert np.array_equal(covariance, np.diag([1, 2, 3, 0, 0]))


@pytest.mark.parametrize("yaw", [3.1416, -4.712, 6.2832, 6.3])
def test_any_yaw_within_a_turn_is_taken_for_radians(load, yaw):
    assert math.cos(load("yaw: 0.5", f"yaw: {yaw}").start.mean[2] - yaw) == pytest.approx(1)


def test_a_scan_sensor_becomes_the_laser(load):
    scenario = load("type: pose", "type: scan, pose: [0.1, 0, 3], max_range: 12, topic: scan")
    laser = scenario.laser
    assert [sensor.kind for sensor in scenario.sensors] == ["odometry"]
    assert (laser.sigma, laser.rate, laser.max_range, laser.topic) == (0.02, 5, 12, "scan")
    assert laser.mount.tolist() == [0.1, 0, 3]


def test_without_a_goal_block_it_has_nav2s_tolerances(load):
    goal = load("goal: ", "# ").goal
    assert (goal.radius, goal.yaw_tolerance) == (0.25, 0.25)


def test_a_collision_probability_takes_a_margin_and_an_epsilon(load):
    scenario = load("0.01}\n", "0.01, margin: 0.05}\nepsilon: 0.04\n")
    assert (scenario.margin, scenario.epsilon.value) == (0.05, 0.04)


def test_without_start_and_goal_position_it_loads_and_planning_names_them(load):
    text = re.sub(r"start: .*\ngoal: .*", "goal: {radius: 1.5}\nworld: {}", LINEAR)
    scenario = load(text=text)
    assert scenario.start is None
    assert not isinstance(scenario.goal, Goal)
    planner = Planner(scenario)
    with pytest.raises(InputError, match="start is missing"):
        planner.plan(goal=(5, 0))
    with pytest.raises(InputError, match=r"goal\.position is missing"):
        planner.plan(start=(0, 0))
    end = scenario.system.positions(planner.plan((0, 0), (5, 0), first=True).states[-1])
    assert math.dist(end, (5, 0)) < 1.5


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.01}", "0}", ":14: risk.collision_probability must be above 0 and below 1, such as"),
        ("0.01}", "1}", "must be above 0 and below 1, such as 0.01 for 1 %, not 1"),
        ("0.01}", "5}", "collision_probability is a probability, not a percentage: write 0.05"),
        ("0.01}", "1%}", "not a percentage: write 0.01"),
        ("0.01}", "0.5 %}", "not a percentage: write 0.005"),
        ("0.01}", "0.01, measure: cvar}", "risk.measure cannot be given with collision_prob"),
        ("0.01}", "0.01, level: 0.9}", "risk.level cannot be given with collision_prob"),
        ("probability", "probabilty", "did you mean collision_probability?"),
        ("collision_probability", "margin", "risk.collision_probability is missing: add it"),
        ("collision_probability: 0.01", "measure: cvar, level: 0.9", "epsilon is missing: risk"),
        ("[-0.3, 0.2], [-0.3, -0.2]", "[-0.3, -0.2], [-0.3, 0.2]", ":11: footprint crosses itself"),
        (
            CORNERS,
            "[[1, 1], [0, 0]]",
            ":11: footprint must have from three to 1,000 corners, not 2",
        ),
        (CORNERS, '"[[1, 1], [0, 0]]"', "footprint must have from three"),
        (CORNERS, "[[0, 0], [1, 1], [2, 2]]", ":11: footprint "),
        (CORNERS, "[0.6, 0.4]", "footprint must be a list of [x, y] corners: write [[0.3"),
        (CORNERS, "0.3", "footprint must be a list of [x, y] corners"),
        (CORNERS, '"[[1, 1], [0, 0], [1, 0]"', "footprint must be a list of [x, y] corners"),
        (CORNERS, '"[[0,3, 0,2], [0, 0], [1, 0]]"', "footprint must be a list of [x, y] corners"),
        (CORNERS, "[[0,3, 0,2], [0, 0], [1, 0]]", "if 0,3 has a decimal comma, write 0.3"),
        (CORNERS, '"[[1e999, 1], [0, 0], [1, 0]]"', "footprint must be finite"),
        ("", "robot_radius: 0.3", ":15: robot_radius cannot be given with footprint: remove"),
        ("  max_accel: 0.8\n", "", "system.max_accel is missing: add it from the robot's data"),
        ("max_accel", "max_acel", "did you mean max_accel?"),
        ("max_speed: 1.0", "max_speed: 0", ":4: system.max_speed must be above 0"),
        ("yaw: 0.5", "yaw: 90", ":12: start.yaw looks like degrees, but angles are in radians"),
        ("yaw: -1.5", "yaw: -180", "goal.yaw looks like degrees, but angles are in radians"),
        ("yaw: -1.5", "yaw: 5°", "write 0.08727 for 5 degrees"),
        ("yaw: -1.5", "yaw: .inf", "goal.yaw must be a finite angle"),
        ("tolerance: 0.2", "tolerance: 5", "goal.yaw_tolerance looks like degrees"),
        ("tolerance: 0.2", "tolerance: 0", "goal.yaw_tolerance must be above 0"),
        ("position: [1, 2], yaw: 0.5", "mean: [1, 2, 45, 0, 0]", "start.mean[2] looks like deg"),
        ("position: [1, 2]", "mean: [1, 2, 0, 0, 0]", "start.yaw cannot be given with mean"),
        ("position: [8, 2], ", "", "goal.yaw needs goal.position"),
        ("  - {type: odometry, drift: 0.02}\n", "", "needs odometry: add {type: odometry"),
        ("pose, noise: 0.0004, rate: 5", "odometry", "sensors[1] is a second odometry sensor"),
        ("pose, noise: 0.0004", "scan, pose: [0.1, 0]", "sensors[1].pose must be [x, y, yaw]"),
        ("pose, noise: 0.0004", "scan, field_of_view: 270", "field_of_view must be in radians"),
        ("pose, noise: 0.0004", "scan}\n  - {type: scan", "sensors[2] is a second laser"),
        ("type: pose", "type: velocity", "sensors[1].type cannot be velocity for a differential"),
        ("", "base: {type: differential, offset: 0.1}", "base is for the linear models only"),
        ("system:", "```yaml\nsystem:", "remove the lines with ```"),
        ("", "ball: state", "ball is for the linear models only"),
        ("", "control: {state_weight: 2}", "control.state_weight is for the linear models only"),
    ],
)
def test_an_error_is_one_line_with_the_key_and_the_fix(load, old, new, message):
    with pytest.raises(InputError, match=r"\A\S*mine\.yaml:\d+: .*\Z") as raised:
        load(old, new)
    assert message in str(raised.value)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("", f"footprint: {CORNERS}", "footprint needs a model with a heading.*radius: 0.361"),
        ("[1, 2]", "[1, 2], yaw: 1", "start.yaw needs a model with a heading"),
        ("1.5}", "1.5, yaw_tolerance: 1}", "goal.yaw_tolerance needs a model with a heading"),
        ("type: position", "type: odometry", "cannot be odometry for a linear model: use position"),
    ],
)
def test_a_linear_model_refuses_what_needs_a_heading(load, old, new, message):
    with pytest.raises(InputError, match=message):
        load(old, new, LINEAR)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.01}", "0.99}", "accepts a collision on most trips: did you mean 0.01"),
        (", yaw_tolerance: 0.2", "", "goal.yaw is ignored without goal.yaw_tolerance"),
        ("", "frame_id: map.", r"frame_id is 'map\.', which messages must match"),
        ("max_turn_rate: 1.5", "max_turn_rate: 90", "max_turn_rate .* in degrees"),
    ],
)
def test_what_is_valid_but_unlikely_gets_a_warning(load, old, new, message):
    with pytest.warns(UserWarning, match=message):
        load(old, new)


def test_the_manual_has_a_valid_example_and_every_key(load):
    manual = (Path(__file__).parents[2] / "docs" / "scenario.md").read_text(encoding="utf-8")
    examples = re.findall("```yaml\n(.*?)```", manual, re.DOTALL)
    assert isinstance(load(text=examples[1]).system, DifferentialDrive)
    assert set(re.findall(r"(\w+):", CLEAN)) <= set(re.findall(r"\w+", manual))


def test_the_ros_block_names_frames_and_topics(load):
    assert load().ros.enable_stamped_cmd_vel is None
    names = load(
        new="ros: {robot_frame: r1/base, map_topic: /map, enable_stamped_cmd_vel: yes}"
    ).ros
    assert (names.robot_frame, names.odom_frame, names.map_topic) == ("r1/base", "odom", "/map")
    assert names.enable_stamped_cmd_vel is True
    with pytest.raises(InputError, match=r"ros\.cmd_vel_topic must be a ROS name"):
        load(new="ros: {cmd_vel_topic: cmd vel}")


@pytest.mark.parametrize("world", ["", "world: {}", "world: {map: gone.yaml}"])
def test_a_map_file_replaces_the_scenarios_map_which_need_not_exist(tmp_path, world):
    (tmp_path / "mine.yaml").write_text(CLEAN + world)
    office = Path(__file__).parents[2] / "config" / "maps" / "office.yaml"
    grid = load_scenario(tmp_path / "mine.yaml", map_file=office).world.map
    assert np.array_equal(grid.cells, load_scenario("office").world.map.cells)
