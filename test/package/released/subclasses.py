"""The examples of version 0.1.0 that subclass a risk measure, a sensor and a shape."""

from dataclasses import replace

import numpy as np

import rrrt_ros as rr
from rrrt_ros.estimation.sensors import Sensor
from rrrt_ros.risk.measures import RiskMeasure
from rrrt_ros.world.shapes import Shape


class MeanPlusTwoSigma(RiskMeasure):
    def of_samples(self, loss):
        return loss.mean(axis=-1) + 2 * loss.std(axis=-1)

    def convex(self, sigma):  # a 1-Lipschitz loss varies by no more than sigma
        return 2 * sigma

    def lipschitz(self, sigma):  # and its mean exceeds its value at the mean by E|X - mu| at most
        return (np.sqrt(np.pi / 2) + 2) * sigma


corridors = rr.load_scenario("corridors")
rr.Planner(replace(corridors, measure=MeanPlusTwoSigma(), epsilon=0.5)).plan(first=True)


class Altimeter(Sensor):
    """Reads the height of ground that undulates along x."""

    def __init__(self, noise):
        super().__init__("height", (1, 4), noise, bias=None, rate=None, topic=None)

    def expected(self, states):
        return np.sin(states[..., :1] / 5) + self.bias

    def jacobian(self, states):
        return np.cos(states[..., None, :1] / 5) / 5 * np.eye(1, 4)

    def most_information(self):
        return np.diag([1 / 25, 0, 0, 0]) / self.noise[0, 0]


rr.Planner(replace(corridors, sensors=[*corridors.sensors, Altimeter(0.1)])).plan(first=True)


class Ring(Shape):
    convex = False

    def __init__(self, x, y, radius, half_width):
        self.parameters = np.array([x, y, radius, half_width], float)

    @staticmethod
    def distances(parameters, x, y):  # M shapes and N points at once, by broadcasting
        center_x, center_y, radius, half_width = parameters
        return np.abs(np.hypot(x - center_x, y - center_y) - radius) - half_width

    def extent(self):
        return self.parameters[:2, None] + self.parameters[2:].sum() * np.array([-1, 1])


rr.Planner(replace(corridors, world=rr.World(obstacles=[Ring(0, 15, 5, 0.5)]))).plan(first=True)
