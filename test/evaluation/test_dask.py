"""`evaluate` on a Dask cluster, whose workers here are processes on the loopback interface."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

import rrrt_ros as rr


@pytest.fixture(scope="module")
def cluster_executor(tmp_path_factory):
    distributed = pytest.importorskip("distributed", reason="Dask is not installed")
    with (
        distributed.LocalCluster(
            host="127.0.0.1",
            n_workers=2,
            threads_per_worker=2,
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            local_directory=str(tmp_path_factory.mktemp("dask")),
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client.get_executor()


def alone(problem, *arguments, **options):
    with ThreadPoolExecutor(1) as executor:
        return rr.evaluate(problem, *arguments, executor=executor, **options)


def test_a_sweep_with_replans_and_a_lambda_gives_the_same_report(hall, cluster_executor):
    cost = rr.Cost(1, 1, 0, lambda states: np.full(len(states), 0.1))
    short = replace(hall, goal=rr.Goal([3.5, 3.0], 0.7), settings=rr.Settings(100), cost=cost)
    options, done = {"seed": 5, "epsilons": [0.015, 0.09]}, []
    report = rr.evaluate(short, 20, executor=cluster_executor, progress=done.append, **options)
    assert report.results[0].replans_mean > 0
    assert report == alone(short, 20, **options)
    assert sum(done) == 40


def test_a_differential_drive_with_a_laser_gives_the_same_report(cluster_executor):
    system = rr.DifferentialDrive(0.1, 1.0, 1.5, 1.0, 3.0)
    problem = rr.Problem(
        system=system,
        sensors=[rr.OdometrySensor(system)],
        laser=rr.ScanSensor(),
        robot_radius=0.2,
        start=rr.Belief(system.at_rest([1.0, 1.0]), 0.0004),
        goal=rr.Goal([3.0, 2.0], 0.3),
        world=rr.World([[0, 4], [0, 3]]),
        collision_probability=0.01,
        settings=rr.Settings(50),
    )
    report = rr.evaluate(problem, 10, executor=cluster_executor)
    assert report.results[0].reached > 0
    assert report == alone(problem, 10)
