"""The live filter with a laser: scans correct the pose at the times when they were taken."""

from __future__ import annotations

from bisect import bisect_right, insort
from concurrent.futures import Executor, Future
from dataclasses import replace
from functools import partial
from operator import itemgetter

from rrrt_ros.estimation.belief import Belief
from rrrt_ros.estimation.differential_drive.dead_reckoning import pose_belief, with_pose
from rrrt_ros.estimation.differential_drive.laser import ScanSensor
from rrrt_ros.estimation.estimate import Estimate
from rrrt_ros.estimation.fusion import Fusion
from rrrt_ros.faults import Report
from rrrt_ros.perception.locator import Locator
from rrrt_ros.perception.scan import Scan
from rrrt_ros.perception.scan_filter import ScanFilter
from rrrt_ros.perception.walls import walls_of
from rrrt_ros.time_grid import SAME_INSTANT
from rrrt_ros.world.world import World

_MOST_SCANS = 100  # that wait for odometry


class ScanFusion:
    """Before each estimate of `fusion`, matches the newest scan that odometry has caught up with.

    The scans in between would add nothing, since their errors are the same. Until the world has
    walls, the estimate is that of odometry alone.

    Args:
        fusion: The filter of a differential drive whose only sensor is odometry.
        laser: Its laser.
        drift: Its odometry's, as stated.
        executor: Prepares maps and searches them, so that estimates go on meanwhile.
        report: Is told when the robot is lost or found, and of a key that is too small.
    """

    def __init__(
        self, fusion: Fusion, laser: ScanSensor, drift: float, executor: Executor, report: Report
    ) -> None:
        self._fusion, self._laser, self._executor = fusion, laser, executor
        self._new_filter = partial(ScanFilter, drift=drift, report=report, executor=executor)
        self._filter: ScanFilter | None = None
        self._preparing: Future[Locator | None] | None = None
        self._next_world: World | None = None  # the newest, if it waits for that one
        self._scans: list[tuple[float, Scan]] = []
        self._epoch: int | None = None  # that of `fusion`, unless it has started anew
        self._matched: float | None = None  # the time of the last scan

    def use_world(self, world: World) -> None:
        """Match against `world`, once it is prepared. A located robot keeps its pose.

        A world that is being prepared is used first, or maps that come faster would never be.
        """
        if self._preparing is None or self._preparing.cancel():
            self._preparing = self._executor.submit(_locator, world, self._laser)
        else:
            self._next_world = world

    def add_scan(self, time: float, scan: Scan) -> None:
        """Take a scan from `time`, in s, or raise Refused if that is outside the window."""
        self._fusion.check_time(time)
        insort(self._scans, (time, scan), key=itemgetter(0))
        del self._scans[:-_MOST_SCANS]

    def estimate(self, step: int, time: float) -> Estimate:
        """The belief at the start of `step`, which is at `time`."""
        self._take_prepared_world()
        if self._filter is None:
            self._scans.clear()
            trouble = "" if self._preparing is None else "preparing the map"
        else:
            self._correct(self._filter, time)
            trouble = self._filter.trouble
        estimate = self._fusion.estimate(step)
        if self._filter is not None and self._filter.contradicted:
            estimate = replace(estimate, disputed=True)
        return replace(estimate, located=False, trouble=trouble) if trouble else estimate

    def _take_prepared_world(self) -> None:
        if self._preparing is None or not self._preparing.done():
            return
        locator, self._preparing = self._preparing.result(), None
        if locator is None:
            self._filter = None
        elif self._filter is None:
            self._filter, self._epoch = self._new_filter(locator), None
        else:
            self._filter.use(locator)
        if self._next_world is not None:
            world, self._next_world = self._next_world, None
            self.use_world(world)

    def _correct(self, scan_filter: ScanFilter, now: float) -> None:
        fusion = self._fusion
        if self._epoch != fusion.epoch:
            scan_filter.reset(known=fusion.was_placed)
            self._scans, self._matched = [s for s in self._scans if s[0] <= now + 1], None
        first, last = fusion.correctable()
        count = bisect_right(self._scans, min(now, last) + SAME_INSTANT, key=itemgetter(0))
        if count and self._scans[count - 1][0] >= first:
            time, scan = self._scans[count - 1]
            elapsed = 1 / self._laser.rate if self._matched is None else time - self._matched
            fusion.correct(time, partial(_update, scan_filter, scan, elapsed))
            self._matched = time
        del self._scans[:count]
        self._epoch = fusion.epoch


def _locator(world: World, laser: ScanSensor) -> Locator | None:
    walls = walls_of(world)
    return None if walls is None else Locator(walls, laser)


def _update(
    scan_filter: ScanFilter, scan: Scan, elapsed: float, belief: Belief
) -> tuple[Belief, bool]:
    """The belief over the whole state after `scan`, and whether plans made before are void."""
    before = scan_filter.jumps, bool(scan_filter.trouble)
    corrected = scan_filter.correct(pose_belief(belief), scan, elapsed)
    return with_pose(belief, corrected), before != (scan_filter.jumps, bool(scan_filter.trouble))
