"""What a scenario file becomes, and what is said when it is wrong."""

import dataclasses
import math
import pickle
import re
from pathlib import Path

import numpy as np
import pytest
import yaml

import rrrt_ros
from rrrt_ros import Base, InputError, load_scenario
from rrrt_ros.scenario import shipped_scenarios
from rrrt_ros.scenario.world import MAX_SHAPES

FIXTURES = Path(__file__).parents[1] / "format_1"
EVERY_KEY = ("double_integrator.yaml", "linear.yaml")

CLEAN = """\
system: {model: double_integrator, dt: 0.5, max_accel: 2.0, max_speed: 1.0, process_noise: 0.001}
sensors:
  - {type: position, noise: 0.01}
start: {position: [1.0, 2.0]}
goal:
  position: [8.0, 2.0]
  radius: 1.5
world:
  obstacles:
    - {type: circle, center: [4.0, 2.0], radius: 0.5}
risk: {measure: cvar, level: 0.95}
epsilon: 0.1
"""


@pytest.fixture
def load(tmp_path):
    """Load the clean scenario with one piece of text replaced."""

    def edit_and_load(old="", new="", encoding="utf-8"):
        assert old in CLEAN
        path = tmp_path / "mine.yaml"
        path.write_bytes((CLEAN.replace(old, new) if old else CLEAN + new).encode(encoding))
        return load_scenario(path)

    return edit_and_load


def test_what_is_left_out_has_its_default(load):
    scenario = load()
    assert (scenario.name, scenario.frame_id, scenario.base) == ("mine", "map", Base())
    assert (scenario.robot_radius, scenario.margin, scenario.ball) == (0, 0, "position")
    assert scenario.start.mean.tolist() == [1, 0, 2, 0]
    assert not scenario.start.covariance.any()
    assert scenario.goal.stop
    assert scenario.cost == rrrt_ros.Cost(time=1, distance=1, effort=0)
    assert (scenario.control.feedback, scenario.control.reserve) == ("lqr", 0.5)


def test_every_key_of_format_1_for_a_double_integrator():
    scenario = load_scenario(FIXTURES / "double_integrator.yaml")
    position, velocity, beacon = scenario.sensors
    assert scenario.frame_id == "floor_1"
    assert scenario.system.process_bias.tolist() == [0, 0.001, 0, 0]
    assert (position.rate, position.topic, position.bias.tolist()) == (2, "gps", [0.1, 0])
    assert velocity.C.tolist() == [[0, 1, 0, 0], [0, 0, 0, 1]]
    assert (beacon.beacon.tolist(), beacon.max_range) == ([5, 5], 4)
    assert scenario.base == Base("differential", offset=0.25, max_speed=1, max_turn_rate=3)
    assert scenario.robot_radius == 0.125 + 0.25
    assert scenario.world.bounds.tolist() == [[0, 10], [-math.inf, math.inf]]
    assert [type(s).__name__ for s in scenario.world.obstacles] == ["Circle", "Box", "Polygon"]
    assert scenario.world.obstacles[1].yaw == 0.5
    assert len(scenario.world.keep_in) == 1
    assert scenario.world.map.cells.tolist() == [[0, 0, -1], [0, 0, 100]]
    assert scenario.world.allow_unknown
    assert not scenario.goal.stop
    assert (scenario.measure, scenario.margin) == (rrrt_ros.VaR(0.99), 0.05)
    assert scenario.epsilon == rrrt_ros.Confidence(0.9)
    assert scenario.cost == rrrt_ros.Cost(time=2, distance=0.5, effort=0.1)
    assert [np.diag(w).tolist() for w in scenario.control.weights(scenario.system)] == [
        [10, 1, 10, 1],
        [2, 2],
    ]
    assert scenario.settings == rrrt_ros.Settings(
        iterations=500, max_iterations=5000, time_limit=5, uniform_share=0.3, covariance="filtered"
    )


def test_every_key_of_format_1_for_a_linear_system():
    scenario = load_scenario(FIXTURES / "linear.yaml")
    assert scenario.system.position == (1, 0)
    assert scenario.system.input_bounds.tolist() == [[-1, 2], [-1, 1]]
    assert scenario.system.state_bounds.tolist() == [[-5, 5], [-math.inf, 20]]
    assert scenario.sensors[0].noise.tolist() == [[0.01, 0.002], [0.002, 0.02]]
    assert scenario.start.mean.tolist() == [0, 1]
    assert scenario.measure == rrrt_ros.MeanVariance(0.5)
    assert scenario.epsilon == rrrt_ros.Growing(0.05, power=2, max=0.2)
    assert (scenario.ball, scenario.control.feedback) == ("state", "none")


@pytest.mark.parametrize(
    ("old", "new", "encoding"),
    [
        ("", "", "utf-8-sig"),
        ("\n", "\r\n", "utf-16"),
        ("0.001", "1e-3", "utf-8"),
        (".0,", ",", "utf-8"),
        ("cvar", "CVaR", "utf-8"),
        ("double_integrator", "Double-Integrator", "utf-8"),
        ("", "format: 1.0\ncost:\n", "utf-8"),
    ],
)
def test_a_file_as_people_write_it_reads_like_the_clean_one(load, old, new, encoding):
    assert repr(summary(load(old, new, encoding))) == repr(summary(load()))


def summary(scenario):
    shapes = [shape.parameters for shape in scenario.world.obstacles]
    return scenario.system, scenario.start, scenario.goal, scenario.measure, scenario.cost, shapes


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("  radius", "  raduis", ":7: goal.raduis is an unknown key: did you mean radius?"),
        (
            "center",
            "centre",
            ":10: world.obstacles[0].centre is an unknown key: did you mean center",
        ),
        ("", "colour: red", ":13: colour is an unknown key: use format, system, sensors"),
        ("system", "sytem", ":1: system is missing: is 'sytem' meant to be it?"),
        ("  radius: 1.5\n", "", "goal.radius is missing: add it"),
        ("", "epsilon: 0.2", ":13: epsilon is repeated: keep only one"),
        ("[8.0, 2.0]", "[8, 2, 0]", ":6: goal.position must be a list of 2 numbers"),
        ("noise: 0.001", "noise: [1, 1]", "system.process_noise must be a variance, a list of 4"),
        (
            "noise: 0.01",
            "noise: [[1, 2], [2, 1]]",
            "sensors[0].noise must be positive semidefinite",
        ),
        (
            "noise: 0.01",
            "noise: [[1, 0], [1]]",
            "sensors[0].noise must be made of numbers, in rows",
        ),
        ("radius: 1.5", "radius: 1,5", ":7: goal.radius has a decimal comma: write 1.5"),
        ("dt: 0.5", "dt: 0,5", ":1: system.dt has a decimal comma: write 0.5"),
        ("[8.0, 2.0]", "[8,5, 2,5]", "if 8,5 has a decimal comma, write 8.5"),
        (
            "level: 0.95",
            "level: 95",
            ":11: risk.level is a probability, not a percentage: write 0.95",
        ),
        (
            "level: 0.95",
            "level: 95%",
            ":11: risk.level is a probability, not a percentage: write 0.95",
        ),
        ("level: 0.95", "level: 1", "risk.level must be above 0 and below 1"),
        ("level: 0.95", "level: 0.95, margin: -1", "risk.margin must be at least 0"),
        ("cvar", "worst_case", "infinite for Gaussian noise: use var at a high level"),
        ("cvar", "evar", "risk.measure cannot be 'evar'"),
        ("epsilon: 0.1", "epsilon: -1", ":12: epsilon must be at least 0"),
        ("epsilon: 0.1", "epsilon: {confidence: 99}", "epsilon.confidence is a probability"),
        ("epsilon: 0.1", "epsilon: {confidence: 0.9, zeta: 1}", "epsilon must be a number, {conf"),
        ("position: [1.0, 2.0]", "covariance: 1", "start must have either position"),
        ("type: position", "type: linear, C: [[1, 0]]", "sensors[0].C must be a n x 4 matrix"),
        ("type: position", "type: position, topic: a b", "sensors[0].topic must be a ROS name"),
        ("  - {type: position", "  {type: position", "sensors must be a list"),
        ("world:", "world:\n  bounds: {x: [5, 1]}", "world.bounds.x must be [low, high]"),
        ("world:", "world:\n  map: gone.yaml", ":9: world.map: cannot read"),
        ("", "base: {type: differential}", "base: offset must be above 0"),
        ("", "control: {input_weight: [1, 1, 1]}", "control.input_weight must be a variance"),
        ("", "planner: {iterations: 2.5}", "planner.iterations must be a whole number"),
        ("", "format: 2\nnew_key: 1", ":13: format must be 1"),
    ],
)
def test_an_error_is_one_line_with_the_file_the_key_and_the_fix(load, old, new, message):
    with pytest.raises(InputError, match=r"\A\S*mine\.yaml:\d+: .*\Z") as raised:
        load(old, new)
    assert message in str(raised.value)


def test_too_many_obstacles_are_refused(load):
    with pytest.raises(InputError, match="obstacles has 10,001 items, and the limit is 10,000"):
        load("  obstacles:\n", "  obstacles:\n" + "    - {}\n" * MAX_SHAPES)


def test_it_warns_of_a_base_that_cannot_keep_up(load):
    with pytest.warns(UserWarning, match=r"system\.max_speed .* lower it to 0\.4"):
        load(new="base: {type: differential, offset: 0.2, max_turn_rate: 2}")


def test_the_manual_has_a_valid_example_and_every_key(load):
    manual = (Path(__file__).parents[2] / "docs" / "scenario.md").read_text(encoding="utf-8")
    assert load(CLEAN, re.search("```yaml\n(.*?)```", manual, re.DOTALL)[1]).margin == 0.05
    every_key = "".join((FIXTURES / name).read_text() for name in EVERY_KEY)
    assert set(re.findall(r"(\w+):", every_key)) <= set(re.findall(r"\w+", manual))


def test_shipped_scenarios_load_by_name_from_anywhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "office").mkdir()
    names = ["beacons", "bugtrap", "clutter", "corridors", "diffdrive", "hall"]
    names += ["office", "radio", "rover", "turtlebot", "turtlebot_cheap"]
    assert [load_scenario(name).name for name in shipped_scenarios()] == names


def test_the_two_turtlebots_differ_in_their_datasheets_alone():
    files = (shipped_scenarios()[name] for name in ("turtlebot", "turtlebot_cheap"))
    good, cheap = (yaml.safe_load(file.read_text()) for file in files)
    assert {key for key in good | cheap if good[key] != cheap[key]} == {"system", "sensors"}
    changed = {key for key, _ in good["system"].items() ^ cheap["system"].items()}
    assert changed == {"lag", "command_error"}


def test_a_file_comes_before_a_shipped_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "office").write_text(CLEAN)
    assert load_scenario("office").world.map is None


@pytest.mark.parametrize("name", ["nowhere", "office.yaml", "", "\0"])
def test_a_missing_file_lists_the_shipped_names(name):
    with pytest.raises(InputError, match=r"there is no file .* beacons, bugtrap"):
        load_scenario(name)


def test_a_scenario_can_be_varied_and_sent_to_another_process():
    varied = dataclasses.replace(load_scenario("diffdrive"), margin=0.2)
    assert pickle.loads(pickle.dumps(varied)).clearance == pytest.approx(0.17 + 0.15 + 0.2)
