"""What the launch files do with their arguments. None of it needs ROS."""

import pytest

from rrrt_ros.errors import InputError
from rrrt_ros.ros.process.bringup import node_parameters
from rrrt_ros.ros.viz import rviz

GOOD = {"scenario": "radio", "seed": "7", "params_file": __file__, "use_sim_time": "True"}


def test_the_arguments_come_after_the_file_that_they_override():
    file, given = node_parameters(GOOD)
    assert str(file) == __file__
    assert given == {"scenario": "radio", "seed": 7, "use_sim_time": True}


@pytest.mark.parametrize("name", GOOD)
def test_a_bad_argument_is_named(name):
    with pytest.raises(InputError, match="-1"):
        node_parameters(GOOD | {name: "-1"})


@pytest.mark.parametrize("installed", [False, True])
@pytest.mark.parametrize("display", ["", ":0"])
def test_rviz_opens_where_it_is_installed_and_has_a_display(
    tmp_path, monkeypatch, installed, display
):
    if installed:
        (tmp_path / "rviz2").touch(mode=0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("DISPLAY", display)
    monkeypatch.delenv("WAYLAND_DISPLAY", raising=False)
    assert rviz.can_open() == (installed and bool(display))
