"""The hall as a scenario, and a place for reported faults."""

from dataclasses import fields

import pytest

from rrrt_ros.scenario import Scenario


@pytest.fixture(scope="session")
def scenario(hall):
    return Scenario(**{field.name: getattr(hall, field.name) for field in fields(hall)})


class Faults(list):
    def __call__(self, fault, reason):
        self.append(fault)


@pytest.fixture
def faults():
    return Faults()
