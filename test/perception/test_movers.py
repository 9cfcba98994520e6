"""What two scans show to move, and what they must not take for moving."""

import numpy as np
import pytest
from laser_bench import BARE_ROOM, FLAT, Trolley, corridor, problem

import rrrt_ros as rr
from rrrt_ros.perception.scan import ScanReader
from rrrt_ros.perception.surroundings import Surroundings


class Watcher(Trolley):
    def __init__(self, world, pose, **laser):
        robot = problem(world, **laser)
        super().__init__(robot, pose)
        self._reader = ScanReader(robot.laser, robot.body)
        self.seen = Surroundings(robot.system, robot.laser, robot.body, rr.World())

    def look(self, time, people=(), error=0.0):
        self.people = np.reshape(people, (-1, 2))
        scan = self._reader.read(self.ranges(), self.laser.angles)
        self.seen.add(scan, self.pose + error, time=time)
        return self.seen.movers


@pytest.mark.parametrize("rate", [5, 40])
@pytest.mark.parametrize("velocity", [(0, 0.7), (-1.4, 0), (0.5, -0.8)])
def test_a_walker_is_seen_to_go_about_its_way(velocity, rate):
    watcher, velocity = Watcher(BARE_ROOM, [2, 2, 0], noise=1e-4), np.array(velocity)
    for time in np.arange(0, 0.41, 1 / rate):
        person = [4, 2.5] + time * velocity
        movers = watcher.move(0.5 / rate, 0.5 / rate).look(time, person)
    assert np.linalg.norm(movers.points - person, axis=1) == pytest.approx(0.2, abs=0.04)
    ratios = (movers.velocities @ [1, 1j]) / complex(*velocity)
    assert np.abs(ratios) == pytest.approx(1, abs=0.25)
    assert np.abs(np.angle(ratios)).max() < np.pi / 4


@pytest.mark.parametrize("sigma", [0.01, 0.03])
@pytest.mark.parametrize(("world", "pose"), [(FLAT, [2, 3.3, 0]), (corridor(0), [0, 0.7, 0])])
def test_nothing_still_moves_for_noise_or_a_new_point_of_view(world, pose, sigma):
    watcher, rng = Watcher(world, pose, noise=sigma**2), np.random.default_rng(0)
    for step in range(50):
        movers = watcher.move(0.1).look(step / 10, [5, -0.5], rng.normal(0, 0.003, 3))
        assert not len(movers.points)


def test_what_appears_out_of_nowhere_or_after_a_silence_has_no_velocity():
    watcher = Watcher(BARE_ROOM, [2, 2, 0], noise=1e-4)
    watcher.look(0.0)
    assert not len(watcher.look(0.2, [3, 2.5]).points)
    assert not len(watcher.look(5.0, [3, 2.3]).points)
    assert len(watcher.look(5.2, [3, 2.1]).points)


def test_a_clock_that_is_set_back_does_not_blind_it():
    watcher = Watcher(BARE_ROOM, [2, 2, 0], noise=1e-4)
    watcher.look(100.0, [3, 2.5])
    watcher.look(1.0, [3, 2.3])
    assert len(watcher.look(1.2, [3, 2.1]).points)
