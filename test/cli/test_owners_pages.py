"""The scenarios in the pages for a robot's owner are whole, short and valid."""

import re
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("page", ["robot.md", "outside_estimates.md", "bases.md"])
def test_a_pages_scenario_passes_check(rrrt, tmp_path, page):
    (text,) = re.findall(r"```yaml\n(.*?)```", (ROOT / "docs" / page).read_text("utf-8"), re.DOTALL)
    shutil.copy(ROOT / "config/maps/office.png", tmp_path)
    shutil.copy(ROOT / "config/maps/office.yaml", tmp_path / "my_map.yaml")
    (tmp_path / "my_robot.yaml").write_text(text)
    assert len(text.splitlines()) <= 20
    assert rrrt("check my_robot.yaml")[::2] == (0, "")
