"""What version 0.1.0 offered still works. The interface may grow, but not change.

released/ holds its record, and a scenario, a plan and a report that its `rrrt` wrote. The nodes'
part of the record is checked in test/ros/nodes/test_released_nodes.py.
"""

import ast
import inspect
import json
import re
import runpy
import sys
from importlib.metadata import EntryPoint
from pathlib import Path
from types import SimpleNamespace

import pytest
import yaml

import rrrt_ros as rr
from rrrt_ros.cli.main import main

ROOT = Path(__file__).parents[2]
RELEASED = Path(__file__).with_name("released")
LIBRARY = yaml.safe_load((RELEASED / "library.yaml").read_text())
PROGRAMS = yaml.safe_load((RELEASED / "programs.yaml").read_text())


@pytest.fixture(scope="module")
def problem():
    return rr.load_scenario(RELEASED / "scenario.yaml")


@pytest.fixture(scope="module")
def instances(problem):
    """One of each class that sets attributes in its constructor, and is no dataclass."""
    examples = [
        rr.GoalTooSmall("too small"),
        rr.position_sensor(problem.system, 1.0),
        rr.RangeSensor(problem.system, [0, 0], 1.0),
        rr.Box([0, 0], [1, 1]),
        rr.Circle([0, 0], 1),
        rr.Polygon([[0, 0], [1, 0], [0, 1]]),
        rr.Planner(problem),
        problem.system,
        problem.world.map,
    ]
    return {type(example): example for example in examples}


def assert_takes(function, arguments):
    """Each call that fitted `arguments` still fits, and means the same."""
    released = inspect.signature(eval(f"lambda {arguments[1:-1]}: None")).parameters
    present = dict(inspect.signature(function).parameters)
    present.pop("self", None)
    for place, (name, old) in enumerate(released.items()):
        assert name in present, f"{function} has lost the argument {name}"
        new = present[name]
        assert new.kind in (old.kind, new.POSITIONAL_OR_KEYWORD), f"{function}: {new}"
        if old.kind is old.POSITIONAL_OR_KEYWORD:
            assert list(present).index(name) == place, f"{function}: {name} has moved"
        if old.default is ...:
            assert new.default is not new.empty, f"{function}: {name} has lost its default"
        elif old.default is not old.empty:
            assert new.default == old.default, f"{function}: {name} has another default"
    for name, new in present.items():
        optional = new.default is not new.empty or new.kind in (new.VAR_POSITIONAL, new.VAR_KEYWORD)
        assert name in released or optional, f"{function}: the new {name} is required"


@pytest.mark.parametrize("name", LIBRARY)
def test_a_public_name_keeps_its_arguments_attributes_and_methods(name, instances):
    assert name in rr.__all__
    public, record = getattr(rr, name), dict(LIBRARY[name] or {})
    members = {*dir(instances.get(public, public)), *getattr(public, "__dataclass_fields__", ())}
    assert set(record.pop("attributes", "").split()) <= members
    for method, arguments in record.items():
        assert_takes(public if method == "call" else getattr(public, method), arguments)


def test_the_errors_keep_their_bases():
    refusals = rr.StartBlocked, rr.GoalBlocked, rr.GoalTooSmall, rr.GoalUnreachable, rr.NoPlanFound
    assert all(issubclass(refusal, rr.PlanningError) for refusal in refusals)
    assert all(issubclass(error, rr.RrrtError) for error in (rr.PlanningError, rr.InputError))
    assert issubclass(rr.InputError, ValueError)


def test_the_results_keep_their_attributes(problem):
    planner = rr.Planner(problem)
    plan = planner.plan(first=True)
    (run,) = rr.simulate(problem, plan)
    assert {"sigma", "epsilon", "gap", "goal_radius"} <= set(dir(planner.summary()))
    assert {"first_plan_s", "total_s", "iterations", "nodes", "rewires"} <= set(dir(plan.stats))
    assert {"truth", "estimates", "covariances", "inputs", "plans", "plan_starts"} <= set(dir(run))
    assert {"replans", "collisions", "reached", "steps", "left_ball"} <= set(dir(run))


def test_a_users_own_measure_sensor_and_shape_still_plan():
    runpy.run_path(str(RELEASED / "subclasses.py"))


def test_the_plan_file_opens_unchanged_and_holds_in_its_scenario(problem):
    content = json.loads((RELEASED / "plan.json").read_text())
    plan = rr.Plan.from_dict(content)
    assert content.items() <= plan.to_dict().items()
    assert rr.Planner(problem).holds(plan)
    assert all(run.reached for run in rr.simulate(problem, plan, runs=3))


def test_the_report_file_opens_unchanged():
    content = json.loads((RELEASED / "report.json").read_text())
    report = rr.Report.from_dict(content)
    written = json.loads(json.dumps(report.to_dict()))
    (old,), (new,) = content.pop("results"), written["results"]
    assert content.items() <= written.items()
    assert old.pop("intervals").keys() <= new["intervals"].keys()
    assert old.items() <= new.items()
    assert set(old) <= set(dir(report.results[0]))


@pytest.mark.parametrize(("command", "flags"), PROGRAMS["commands"].items())
def test_a_command_keeps_its_flags(command, flags, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([command, "--help"])
    assert set(flags) <= set(re.findall(r"^ +(--[\w-]+)", capsys.readouterr().out, re.MULTILINE))


def test_the_executables_are_installed(monkeypatch):
    given = {}
    setuptools = SimpleNamespace(setup=given.update, find_packages=dict)
    monkeypatch.setitem(sys.modules, "setuptools", setuptools)
    runpy.run_path(str(ROOT / "setup.py"))
    scripts = dict(line.split(" = ") for line in given["entry_points"]["console_scripts"])
    for name in ("rrrt", *PROGRAMS["nodes"]):
        assert callable(EntryPoint(name, scripts[name], "console_scripts").load())


@pytest.mark.parametrize(("file", "arguments"), PROGRAMS["launch"].items())
def test_a_launch_file_keeps_its_arguments(file, arguments):
    """They are read from the source, as `launch` comes only with a ROS distribution."""
    declared = {}
    for call in ast.walk(ast.parse((ROOT / "launch" / file).read_bytes())):
        if isinstance(call, ast.Call) and ast.unparse(call.func) == "Argument":
            default = {option.arg: option.value for option in call.keywords}.get("default_value")
            literal = isinstance(default, ast.Constant)
            declared[ast.unparse(call.args[0]).strip("'")] = default.value if literal else None
    assert arguments.items() <= declared.items()
