"""`rrrt init --nav2`, on parameter files in the shapes that robots ship them in."""

import re
import shutil
from dataclasses import replace

import pytest

from rrrt_ros import Planner, World, load_scenario
from rrrt_ros.scenario import shipped_scenarios
from rrrt_ros.scenario.ros_names import RosNames

MAPS = shipped_scenarios()["office"].parents[1] / "maps"
DWB = """plugin: "dwb_core::DWBLocalPlanner"
      min_vel_x: -0.1
      max_vel_x: 0.45
      max_speed_xy: 0.0
      max_vel_theta: 1.1
      acc_lim_x: 1.4
      decel_lim_x: -0.9
      acc_lim_theta: 2.1
      decel_lim_theta: -2.6
      xy_goal_tolerance: 0.02"""
MPPI = """plugin: nav2_mppi_controller::MPPIController
      vx_max: 0.7
      vx_min: -0.3
      wz_max: 1.7
      ax_max: 1.2
      ax_min: -1.6
      az_max: 2.4
      max_vel_x: 0.05  # left over from DWB"""
PURSUIT = """plugin: nav2_regulated_pure_pursuit_controller::RegulatedPurePursuitController
      desired_linear_vel: 0.6
      rotate_to_heading_angular_vel: 0.8
      max_angular_accel: 1.9"""
SHIM = """plugin: nav2_rotation_shim_controller::RotationShimController
      rotate_to_heading_angular_vel: 0.4
      """
NAV2 = f"""\
amcl:
  ros__parameters:
    base_frame_id: wheels
    odom_frame_id: "/cart/odom"
    scan_topic: front/scan
    laser_max_range: 12.0
controller_server:
  ros__parameters:
    enable_stamped_cmd_vel: True
    odom_topic: /wheel/odometry
    controller_plugins: [Dock, FollowPath]
    goal_checker_plugins: ["usual", "precise"]
    precise: {{xy_goal_tolerance: 0.01}}
    usual.xy_goal_tolerance: 0.3
    usual.yaw_goal_tolerance: 0.2
    Dock: {{plugin: "dwb_core::DWBLocalPlanner", max_vel_x: 0.05}}
    FollowPath:
      {DWB}
local_costmap:
  local_costmap:
    ros__parameters:
      robot_base_frame: cart/base
      robot_radius: 0.1
      footprint: "[[0.3, 0.18], [-0.15, 0.18],
                   [-0.15, -0.18], [0.3, -0.18]]"
      footprint_padding: 0.02
      plugins: [marks]
      marks:
        observation_sources: camera rear front
        camera: {{topic: /points, data_type: PointCloud2}}
        rear: {{topic: /rear/scan}}
        front: {{topic: /front/scan, data_type: LaserScan}}
global_costmap:
  global_costmap:
    ros__parameters:
      global_frame: site
      robot_radius: 0.35
      static_layer: {{map_topic: /floor}}
collision_monitor:
  ros__parameters:
    cmd_vel_out_topic: base/cmd_vel
"""
SMOOTHER = """\
velocity_smoother:
  ros__parameters:
    max_velocity: [0.4, 0.0, 2.0]
    min_velocity: [-0.25, 0.0, -1.5]
    max_accel: [2.0, 0.0, 3.0]
    max_decel: [-0.7, 0.0, -3.0]
"""


@pytest.fixture
def init(rrrt, tmp_path):
    """Run `init` on a parameter file, for the scenario and what was printed."""

    def run(text, options=""):
        (tmp_path / "nav2.yaml").write_text(text)
        (tmp_path / "scenario.yaml").unlink(missing_ok=True)
        status, out, errors = rrrt(f"init --nav2 nav2.yaml {options}")
        assert status == 0, errors
        return load_scenario("scenario.yaml"), out + errors

    return run


def limits(scenario):
    keys = "max_speed", "max_reverse_speed", "max_turn_rate", "max_accel", "max_turn_accel"
    return tuple(getattr(scenario.system, key) for key in keys)


def indented(text, spaces=2):
    return re.sub(r"(?m)^(?=.)", " " * spaces, text)


def test_everything_is_found_and_fits_in_20_lines_that_pass_check(init, rrrt, tmp_path):
    scenario, out = init(NAV2, f"--map {MAPS / 'office.yaml'}")
    assert scenario.body.corners.min(axis=0).tolist() == [-0.15, -0.18]
    assert (scenario.margin, scenario.goal.radius, scenario.goal.yaw_tolerance) == (0.02, 0.3, 0.2)
    assert (scenario.sensors[0].topic, scenario.laser.topic) == ("/wheel/odometry", "/front/scan")
    assert (scenario.frame_id, scenario.laser.max_range, scenario.laser.pose) == ("site", 12, None)
    assert scenario.ros == RosNames("cart/base", "cart/odom", "base/cmd_vel", "/floor", True)
    found, guessed = out.split("Guessed")
    assert re.search(r"max_accel +0.9 +controller_server.FollowPath.decel_lim_x", found)
    assert re.search(r"lag +0.15", guessed)
    assert "only /points, /rear/scan shows" in out
    assert len((tmp_path / "scenario.yaml").read_text().splitlines()) <= 20
    assert "there is a plan" in rrrt("check scenario.yaml")[1]


@pytest.mark.parametrize(
    ("controller", "smoother", "expected"),
    [
        (DWB, "", (0.45, 0.1, 1.1, 0.9, 2.1)),
        (DWB.replace("-0.1", "0.05"), SMOOTHER, (0.4, 0, 1.1, 0.7, 2.1)),
        (MPPI, "", (0.7, 0.3, 1.7, 1.2, 2.4)),
        (MPPI, SMOOTHER, (0.4, 0.25, 1.5, 0.7, 2.4)),
        (PURSUIT, SMOOTHER, (0.4, 0, 0.8, 0.7, 1.9)),
        (PURSUIT + "\n      allow_reversing: true", "", (0.6, 0.6, 0.8, 0.5, 1.9)),
        (SHIM + MPPI.replace("plugin", "primary_controller"), "", (0.7, 0.3, 1.7, 1.2, 2.4)),
        (SHIM + "primary_controller:\n" + indented("      " + MPPI), "", (0.7, 0.3, 1.7, 1.2, 2.4)),
        (DWB.replace("dwb_core::DWB", "other::"), "", (0.45, 0.1, 1.1, 0.9, 2.1)),
        ("plugin: other::Planner", SMOOTHER, (0.4, 0.25, 1.5, 0.7, 3.0)),
    ],
    ids=lambda value: "",
)
def test_each_limit_is_the_least_that_is_in_force(init, controller, smoother, expected):
    text = NAV2.replace(DWB, controller).replace(" footprint:", " unused:")
    assert limits(init(text + smoother)[0]) == expected


@pytest.mark.parametrize(
    "rewrite",
    [
        lambda text: "cart:\n" + indented(text),
        lambda text: "/**:\n" + indented(text),
        lambda text: re.sub(r"(?m)^(?=\w)", "/**/", text),
        lambda text: text.replace(
            "local_costmap:\n  local_costmap:", "local_costmap/local_costmap:"
        ),
        lambda text: text.replace("max_vel_x: 0.45", "max_vel_x: 0.2\n      max_vel_x: 0.45"),
        lambda text: text + "/**:\n  ros__parameters: {robot_base_frame: other}",
    ],
)
def test_every_way_to_write_a_parameter_file_gives_the_same_scenario(init, tmp_path, rewrite):
    texts = []
    for text in NAV2, rewrite(NAV2):
        init(text.replace(" footprint:", " unused:"))
        texts.append((tmp_path / "scenario.yaml").read_text())
    assert texts[0] == texts[1]


@pytest.mark.filterwarnings("always::UserWarning")
def test_of_two_robots_the_first_is_read_with_a_warning(init):
    text = f"one:\n{indented(SMOOTHER)}two:\n{indented(SMOOTHER.replace('0.4', '0.3'))}"
    scenario, out = init(text)
    assert scenario.system.max_speed == 0.4
    assert "several robots (one, two): one is read" in out


def test_what_the_file_lacks_is_marked_as_a_guess(init, tmp_path):
    scenario, out = init(SMOOTHER)
    assert scenario.ros == RosNames()
    assert "The robot's size is a guess" in out
    assert re.search(r"robot_radius: 0.25 +# guess", (tmp_path / "scenario.yaml").read_text())


def test_a_launch_files_placeholders_are_not_taken_for_values(init):
    text = NAV2.replace("/front/scan", "<robot_namespace>/front/scan").replace("0.18", "<y>")
    scenario, out = init(text.replace("0.45", "$(var speed)"))
    assert (scenario.laser.topic, scenario.robot_radius) == ("front/scan", 0.35)
    assert "fills in controller_server.FollowPath.max_vel_x, local_costmap.footprint" in out


def test_a_full_turn_of_tolerance_is_any_heading(init):
    assert init(NAV2.replace("tolerance: 0.2", "tolerance: 6.28"))[0].goal.yaw_tolerance is None


def test_tolerances_that_no_plan_could_keep_are_raised(init):
    text = re.sub(r"(usual\.\w+): .*", r"\1: 0.03", NAV2).replace(" footprint:", " unused:")
    scenario, out = init(text)
    assert "goal.radius was raised from 0.03" in out
    assert "goal.yaw_tolerance was raised from 0.03" in out
    room = replace(scenario, world=World([[-3, 3], [-3, 3]]))
    assert Planner(room).plan([0, 0], scenario.goal.at([2, 1], 1.0), first=True).steps > 0
    assert scenario.goal.radius < 0.2


def test_the_map_servers_file_is_used_if_it_is_there(init, tmp_path):
    text = SMOOTHER + "map_server: {ros__parameters: {yaml_filename: maps/office.yaml}}"
    assert init(text)[0].world.map is None
    shutil.copytree(MAPS, tmp_path / "maps")
    assert init(text)[0].world.map is not None


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ((MAPS / "office.yaml").read_text(), "is not a Nav2 parameter file"),
        ("ekf_node: {ros__parameters: {frequency: 30.0}}", "is not a Nav2 parameter file"),
        ("- a list", "is not a Nav2 parameter file"),
        ("<launch/>", "is not a Nav2 parameter file"),
        (
            NAV2.replace("0.45", "0,45"),
            r"\d+: controller_server.FollowPath.max_vel_x has a decimal",
        ),
        (NAV2.replace("[0.3, -0.18]", "[-0.3, 0.1]"), r"\d+: local_costmap.footprint"),
        (SMOOTHER.replace("0.4, 0.0, 2.0", "0.4"), r"3: velocity_smoother.max_velocity must be"),
        (SMOOTHER.replace("0.4, 0.0, 2.0", "0,4, 0,0, 2,0"), "decimal comma"),
    ],
    ids=lambda value: "",
)
def test_a_bad_file_gets_one_line_and_nothing_is_written(rrrt, tmp_path, text, cause):
    (tmp_path / "nav2.yaml").write_text(text)
    status, out, errors = rrrt("init --nav2 nav2.yaml")
    assert (status, out) == (2, "")
    assert re.fullmatch(f"rrrt: nav2.yaml.*{cause}.*\n", errors)
    assert not (tmp_path / "scenario.yaml").exists()
