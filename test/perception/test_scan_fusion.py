"""Scans in the live filter: late, out of order, on a map that comes later, and during a search."""

from concurrent.futures import Executor, Future

import numpy as np
import pytest
from laser_bench import BARE_ROOM, FLAT, Trolley, problem

import rrrt_ros as rr
from rrrt_ros.estimation.fusion import Fusion, FusionSettings
from rrrt_ros.estimation.readings import Reading
from rrrt_ros.faults import Fault, Refused
from rrrt_ros.models.differential_drive.chassis import DifferentialDriveChassis
from rrrt_ros.perception.scan import ScanReader
from rrrt_ros.perception.scan_fusion import ScanFusion

START = [6.0, 2.0, 0.0]


class Jobs(Executor):
    """Does its jobs when it is told to."""

    def __init__(self):
        self.waiting, self.running = [], []

    def submit(self, job, *arguments):
        self.waiting.append((future := Future(), job, arguments))
        return future

    def begin(self):
        self.running += [each for each in self.waiting if each[0].set_running_or_notify_cancel()]
        self.waiting.clear()

    def finish(self):
        for future, job, arguments in self.running:
            future.set_result(job(*arguments))
        self.running.clear()

    def work(self):
        self.begin()
        self.finish()


class Live:
    """Steps a trolley and its filter. Its messages arrive some steps late."""

    def __init__(self, faults, start=START, world=FLAT, scan_delay=0, odometry_delay=0):
        scenario = problem(FLAT)
        belief = start and rr.Belief(np.r_[start, 0, 0], 0.0004 * np.eye(5))
        chassis, self.jobs = DifferentialDriveChassis(scenario.system), Jobs()
        self.fusion = Fusion(scenario.filter, chassis, belief, FusionSettings(), ["odom"], faults)
        self.scans = ScanFusion(self.fusion, scenario.laser, 0.05, self.jobs, faults)
        self.trolley, self.step = Trolley(scenario, START), 1000
        self._reader, self._sent = ScanReader(scenario.laser, scenario.body), {}
        self._delays = odometry_delay, scan_delay
        if world:
            self.scans.use_world(world)
            self.jobs.work()

    def run(self, steps, forward=0.0, turn=0.0):
        for _ in range(steps):
            self.step += 1
            self.fusion.set_clock(0.1 * self.step)
            odometry, ranges, angles = self.trolley.move(forward, turn).reading()
            self._sent[self.step] = odometry, self._reader.read(ranges, angles)
            of_odometry, of_scan = (self.step - delay for delay in self._delays)
            if of_scan in self._sent:
                self.scans.add_scan(0.1 * of_scan, self._sent[of_scan][1])
            if of_odometry in self._sent:
                pose = self._sent[of_odometry][0]
                self.fusion.add_reading(Reading(0, 0.1 * of_odometry, pose, np.eye(3), pose[2]))
            self.estimate = self.scans.estimate(self.step, 0.1 * self.step)
        return self.estimate

    @property
    def error(self):
        return np.abs(self.trolley.error(self.estimate.belief)).max()


@pytest.mark.parametrize("delays", [(0, 0), (4, 0), (0, 1)])
def test_each_scan_counts_at_its_own_time(faults, delays):
    live = Live(faults, START, FLAT, *delays)
    first = live.run(6)
    last = live.run(40, 0.09, 0.09)
    assert first.located
    assert (last.located, last.epoch, last.silent) == (True, first.epoch, ())
    assert live.error < 0.12  # a scan taken as new would leave 0.36 m, and odometry alone more
    live.run(6)
    assert live.error < 0.03
    assert faults == []


def test_a_scan_beyond_the_window_is_refused(faults):
    live = Live(faults, scan_delay=12)
    with pytest.raises(Refused, match="late"):
        live.run(13)


def test_estimates_go_on_while_the_map_is_searched(faults):
    live = Live(faults, start=None)
    searching = live.run(5, 0.05, 0.1)
    assert (searching.located, searching.trouble) == (False, "searching the map")
    live.jobs.work()
    found = live.run(1)
    assert found.located
    assert found.epoch != searching.epoch
    assert live.error < 0.03


def test_being_carried_off_ends_the_epoch(faults):
    live = Live(faults)
    before = live.run(3)
    live.trolley.pose = np.array([10.0, 5.0, 2.0])
    lost = live.run(6)
    assert not lost.located
    assert lost.trouble.startswith("lost")
    assert lost.epoch != before.epoch
    assert Fault.LOST in faults
    live.jobs.work()
    assert live.run(1).located
    assert live.error < 0.03


def test_an_initial_pose_ends_a_search(faults):
    live = Live(faults, start=None)
    live.run(2)
    click = np.add(START, [0.3, 0.2, -0.2])
    live.fusion.relocate(Reading(0, 0.1 * live.step, click, 0.25 * np.eye(3), click[2]))
    assert live.run(1).located
    assert live.error < 0.03


def test_odometry_alone_serves_until_a_map_comes(faults):
    live = Live(faults, start=None, world=None)
    assert live.run(2).belief.mean[:3] == pytest.approx(live.trolley.odometry)
    live.scans.use_world(FLAT)
    assert live.run(1).trouble == "preparing the map"
    live.jobs.work()
    assert not live.run(1).located
    live.jobs.work()
    assert live.run(1).located
    assert live.error < 0.03


def test_a_newer_map_keeps_the_pose_and_the_epoch(faults):
    live = Live(faults)
    before = live.run(2)
    live.scans.use_world(rr.World(FLAT.bounds, FLAT.obstacles[:-1]))
    assert live.run(1).located
    live.jobs.work()
    after = live.run(2)
    assert (after.located, after.epoch) == (True, before.epoch)


def test_maps_that_come_faster_than_they_are_prepared_or_searched_hold_nothing_up(faults):
    live = Live(faults, start=None, world=None)
    for _ in range(4):
        live.jobs.begin()
        live.scans.use_world(FLAT)
        live.jobs.finish()
        live.run(1)
    assert live.estimate.located
    assert live.error < 0.03


def test_the_newest_map_is_searched_as_soon_as_a_search_of_the_last_has_failed(faults):
    live = Live(faults, start=None, world=BARE_ROOM)
    live.run(1)
    live.scans.use_world(FLAT)
    live.jobs.work()
    assert live.run(2).trouble.startswith("lost")
    live.jobs.work()
    assert live.run(1).located
    assert live.error < 0.03
