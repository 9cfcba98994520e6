"""Fixtures for all tests."""

import os
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]


def pytest_configure():
    """Let child processes import the checkout, installed or not."""
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [str(ROOT), os.getenv("PYTHONPATH")]))


@pytest.fixture(scope="session")
def shared():
    """The folder of reference scenarios, maps and the plan auditor, where it lies beside ours."""
    folder = ROOT.parent / "shared"
    if not (folder / "check_plan.py").is_file():
        pytest.skip("there is no ../shared beside the project")
    return folder
