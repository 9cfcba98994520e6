"""Imports point down the layers only, and the manifests list what is imported."""

import ast
import subprocess
import sys
import xml.etree.ElementTree as ET
from functools import cache
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
LAYERS = [  # each may import itself and those after it
    "__main__",
    "cli",
    "plotting",
    "ros",
    "evaluation",
    "simulation",
    "navigation",
    "scenario",
    "planning",
    "perception",
    "risk",
    "world",
    "estimation",
    "models",
    "files",
    "faults",
    "time_grid",
    "arrays",
    "errors",
    "threads",
    "__init__",
]
LIBRARIES = {  # by the name that is imported: the name on PyPI
    "matplotlib": "matplotlib",
    "numpy": "numpy",
    "PIL": "Pillow",
    "scipy": "scipy",
    "tqdm": "tqdm",
    "yaml": "PyYAML",
}
SOURCES = sorted((ROOT / "rrrt_ros").rglob("*.py"))


@cache
def imports(path):
    """Every name that a file imports, at its top or inside a function, split at the dots."""
    names = []
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            names += [alias.name.split(".") for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            names += [[*node.module.split("."), alias.name] for alias in node.names]
    return names


def layer(path):
    return path.relative_to(ROOT).parts[1].removesuffix(".py")


def foreign_imports(paths):
    names = {name[0] for path in paths for name in imports(path)}
    return names - set(sys.stdlib_module_names) - {"rrrt_ros"}


@pytest.mark.parametrize("name", LAYERS)
def test_imports_point_down(name):
    allowed = LAYERS[LAYERS.index(name) :]
    upward = [
        f"{path.relative_to(ROOT)} imports {'.'.join(imported)}"
        for path in SOURCES
        if layer(path) == name
        for imported in imports(path)
        if imported[0] == "rrrt_ros" and not set(imported[1:2]) & set(allowed)
    ]
    assert upward == []


def test_every_module_is_in_a_layer():
    assert {layer(path) for path in SOURCES} == set(LAYERS)


def test_the_tests_are_laid_out_like_the_package():
    def folders(top):
        return {path.parent.relative_to(ROOT / top) for path in (ROOT / top).rglob("*.py")}

    packages = {folder for folder in folders("rrrt_ros") if len(folder.parts) == 1}
    assert packages <= {Path(*folder.parts[:1]) for folder in folders("test")}
    assert {f for f in folders("test") if f.parts[:1] != ("package",)} <= folders("rrrt_ros")


def test_only_the_ros_layer_imports_ros():
    assert foreign_imports(path for path in SOURCES if layer(path) != "ros") == set(LIBRARIES)


def test_package_xml_lists_the_imports():
    listed = {e.text for e in ET.parse(ROOT / "package.xml").iter("exec_depend")}
    imported = foreign_imports([*SOURCES, *ROOT.glob("launch/*.py")])
    needed = {f"python3-{name.lower()}" if name in LIBRARIES else name for name in imported}
    assert needed <= listed
    assert listed - needed <= {"ros2launch", "rviz2", "tf2_ros_py"}  # not imported by these names


def test_setup_py_agrees_with_package_xml_and_leaves_ros_to_an_extra():
    call = ast.parse((ROOT / "setup.py").read_bytes()).body[-1].value
    arguments = {keyword.arg: keyword.value for keyword in call.keywords}
    required = {line.split(">")[0] for line in ast.literal_eval(arguments["install_requires"])}
    assert required == set(LIBRARIES.values())
    manifest = ET.parse(ROOT / "package.xml")
    for key in ("version", "description", "license"):
        assert ast.literal_eval(arguments[key]) == manifest.findtext(key)


def test_planning_loads_neither_ros_nor_matplotlib():
    code = (
        "import sys; from rrrt_ros.cli.main import main; main(['plan', 'office']); "
        "sys.exit(', '.join({'rclpy', 'matplotlib'} & set(sys.modules)) or None)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize(
    "entry", ["import rrrt_ros.ros", "from rrrt_ros.cli.main import main; main(['plan', 'none'])"]
)
def test_an_entry_point_asks_for_one_blas_thread_before_numpy_loads(entry, monkeypatch):
    for library in ("OMP", "OPENBLAS", "MKL"):
        monkeypatch.delenv(f"{library}_NUM_THREADS", raising=False)
    code = f"""
import os, sys
def report(event, args):
    if event == "import" and args[0] == "numpy":
        print(os.environ.get("OPENBLAS_NUM_THREADS"))
sys.addaudithook(report)
{entry}
import numpy
"""
    assert set(subprocess.check_output([sys.executable, "-c", code], text=True).split()) == {"1"}
