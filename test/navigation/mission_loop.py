"""The nodes' logic around a simulated robot, with calls in place of topics and a slow planner."""

import numpy as np

import rrrt_ros as rr
from rrrt_ros.estimation.estimate import Estimate
from rrrt_ros.navigation.controller import Controller
from rrrt_ros.navigation.jobs import PlanJob, Solver
from rrrt_ros.navigation.mission_planner import MissionPlanner
from rrrt_ros.navigation.supervisor import Supervisor
from rrrt_ros.simulation.robots import make_robot


class Loop:
    """A job takes `seconds` of the robot's time. Each step adds to `track` and `statuses`."""

    def __init__(self, scenario, seconds=0.02, seed=0):
        self.scenario, self.dt, self.seconds = scenario, scenario.system.dt, seconds
        self.robot = make_robot(scenario, np.random.default_rng(seed))
        self.missions = MissionPlanner(scenario, 5.0)
        self.monitor = Supervisor(scenario, 0.5, ["a", "b"], lambda *_: None)
        self._controller = Controller(scenario, 0.5, lambda *_: None)
        self._solver = Solver(scenario, 0, None, now=iter(range(0, 10**9, 10)).__next__)
        self.belief, self._step = scenario.start, 1000
        self._running, self._published = None, self.missions.mission
        self.track, self.statuses, self.searches, self.plans = [self.position], [], [], []
        self.step()

    @property
    def position(self):
        return self.scenario.system.positions(self.robot.state)

    @property
    def speeds(self):
        return np.linalg.norm(np.diff(self.track, axis=0), axis=1) / self.dt

    @property
    def status(self):
        return self.monitor.status

    def send(self, position, through=(), yaw=None):
        self.missions.set_goal(self.scenario.goal.at(position, yaw), through)
        self.publish()

    def publish(self):
        mission = self.missions.mission
        if mission is not self._published:
            self._published = mission
            self.monitor.navigator.receive(mission)
            self._controller.add_mission(mission)
            if mission.plan is not None and mission.plan not in self.plans:
                self.plans.append(mission.plan)

    def step(self):
        now, monitor, missions = self._step * self.dt, self.monitor, self.missions
        monitor.on_heartbeat("planner")
        reason = monitor.on_estimate(self.estimate())
        self.statuses.append(monitor.status)
        self._controller.add_guidance(monitor.guidance)
        applied = self._controller.update(now)[0]
        missions.on_guidance(monitor.guidance)
        if reason:
            monitor.waiting = missions.request_replan()
        self.publish()
        self._work(now)
        self._step += 1
        self.move(applied)
        self.track.append(self.position)

    def estimate(self):
        return Estimate(self._step, self.belief)

    def move(self, applied):
        """Bring the robot and its filter to the step that has just begun."""
        assert not self.robot.step(applied.input, applied.parked), "it collided"
        kalman, readings = self.scenario.filter, self.robot.readings(self._step)
        prior = kalman.predict(self.belief, applied.input, readings, np.array(applied.parked))
        self.belief = kalman.correct(prior, readings)

    def run(self, seconds):
        for _ in range(round(seconds / self.dt)):
            self.step()

    def until(self, status):
        for _ in range(round(90 / self.dt)):
            self.step()
            if self.status.startswith(status):
                return
        raise AssertionError(f"it is still {self.status} at {self.position}")

    def _work(self, now):
        """Do the jobs that end within this step. One that is not wanted any more ends at once."""
        missions, end = self.missions, now + self.dt
        while True:
            if self._running is None or missions.job is None:
                if (job := missions.next_job(now)) is None:
                    return
                self._running = self._solver.solve(job), now + self.seconds
                self.searches += [job] * isinstance(job, PlanJob)
            outcome, now = self._running
            if now >= end:
                return
            self.monitor.waiting &= not isinstance(missions.job, PlanJob)
            missions.finish(outcome, now)
            self._running = None
            self.publish()


def robot_in(world, model):
    """A robot with a top speed of 1 m/s, at (2, 3) and facing east."""
    if model == "linear":
        system = rr.double_integrator(0.2, 1.5, 1.0, [1e-5, 1e-4, 1e-5, 1e-4])
        sensors, radius = [rr.position_sensor(system, 0.0009)], 0.4
        risk = {"measure": rr.CVaR(0.95), "epsilon": 0.04}
    else:
        system = rr.DifferentialDrive(0.1, 1.0, 1.5, 1.0, 3.0, lag=0.1, command_error=0.03)
        sensors = [rr.OdometrySensor(system, 0.03), rr.PoseSensor(system, 0.0004, rate=10)]
        radius, risk = 0.25, {"collision_probability": 0.01}
    start, goal = rr.Belief(system.at_rest([2, 3]), 0.0004), rr.Goal([14, 3], radius)
    return rr.Scenario(
        system=system,
        sensors=sensors,
        start=start,
        goal=goal,
        world=world,
        robot_radius=0.2,
        **risk,
    )
