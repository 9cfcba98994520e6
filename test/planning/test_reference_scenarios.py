"""First plans on Nav2's maps, audited by code that shares nothing with the planner."""

import json
import subprocess
import sys

import pytest

import rrrt_ros as rr


@pytest.mark.parametrize(("name", "floor"), [("depot", 55.3), ("warehouse", 122.2)])
def test_the_first_plan_is_near_the_floor_and_passes_the_audit(shared, tmp_path, name, floor):
    path, file = shared / "scenarios" / f"{name}.yaml", tmp_path / "plan.json"
    plan = rr.Planner(rr.load_scenario(path)).plan(first=True)
    file.write_text(json.dumps(plan.to_dict()))
    audit = subprocess.run([sys.executable, shared / "check_plan.py", path, file], check=False)
    assert audit.returncode == 0
    assert floor < plan.cost < 1.1 * floor
