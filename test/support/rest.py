"""Robots with no wheels, whose plants are integrated here and whose planner is the test's own."""

import functools
import math

import numpy as np

from ccm_core import Design
from ccm_core.internal import content_of
from ccm_node_controller.internal import ControllerSettings, Supervisor
from ccm_synthesis import Model
from support.designs import solved_once

PERIOD = 0.02
LIFT = {  # it states no period, so its law has no dynamics
    "states": ["z", "v"],
    "inputs": ["thrust"],
    "dynamics": {"z": "v", "v": "thrust - 9.81"},
    "region": {"v": [-3, 3]},
    "input_limits": {"thrust": [6, 14]},
}
CAR = {
    "states": ["x", "y", "theta", "v"],
    "inputs": ["w", "a"],
    "dynamics": {"x": "v*cos(theta)", "y": "v*sin(theta)", "theta": "w", "v": "a"},
    "region": {"v": [1, 2]},
    "input_limits": {"w": [-3, 3], "a": [-3, 3]},
}
GLIDER = {  # its lift cannot carry it
    "states": ["z", "v"],
    "inputs": ["lift"],
    "dynamics": {"z": "v", "v": "lift - 2 - v"},
    "input_limits": {"lift": [0, 1.5]},
}
MODELS = {
    "lift": (LIFT, {"z": "2*t"}, {"v": 2}),
    "car": (CAR, {"x": "3*sin(t/2)", "y": "-3*cos(t/2)"}, {"y": -3, "v": 1.5}),
    "glider": (GLIDER, {"z": "-t"}, {"v": -1}),
}


def model(name):
    kind, reference, initial = MODELS[name]
    agent = {"type": name, "neighbours": [], "initial": initial}
    agents = {"robot1": agent | {"reference": {"states": reference}}}
    return Model(rate=0.5, types={name: kind}, agents=agents)


@functools.cache
def design(name):
    return Design.load(solved_once(f"rest_{name}", model(name), "auto"))


def _lift(state, inputs):
    return np.array([state[1], inputs[0] - 9.81])


def _car(state, inputs):
    return np.array([state[3] * math.cos(state[2]), state[3] * math.sin(state[2]), *inputs])


PLANTS = {
    "lift": (_lift, lambda t: ([2 * t, 2], [9.81])),
    "car": (_car, lambda t: ([3 * math.sin(t / 2), -3 * math.cos(t / 2), t / 2, 1.5], [0.5, 0])),
    "glider": (lambda x, u: np.array([x[1], u[0] - 2 - x[1]]), lambda t: ([-t, -1], [1])),
}


class Flight:
    """One robot. Its references carry no plan, and run on whatever it does."""

    def __init__(self, name, is_stamped=True, **settings):
        self._share, self._is_stamped = content_of(design(name)).share("robot1"), is_stamped
        (self._rates, self.planner), self.time = PLANTS[name], 0.0
        self.state = np.array(self.planner(0)[0], dtype=float)
        self.restart(**settings)

    def restart(self, **settings):
        self.robot = Supervisor("robot1", ControllerSettings(**settings))
        self.robot.adopt(self._share)

    @property
    def status(self):
        return self.robot.status(self.time)

    @property
    def error(self):
        return np.abs(self.state - self.planner(self.time)[0]).max()

    def fly(self, seconds, has_planner=True, has_sensor=True):
        """The states and the inputs of each step."""
        states, inputs = [], []
        for _ in range(round(seconds / PERIOD)):
            stamp = round((self.time + 1) * 1e9) * self._is_stamped
            if has_planner:
                self.robot.hear_reference(stamp, *self.planner(self.time), self.time)
            if has_sensor:
                self.robot.hear_measurement(stamp, self.state.tolist(), self.time)
            inputs.append(self.robot.decide(self.time).input)
            self.robot.status(self.time)
            middle = self.state + PERIOD / 2 * self._rates(self.state, inputs[-1])
            self.state = self.state + PERIOD * self._rates(middle, inputs[-1])
            self.time += PERIOD
            states.append(self.state)
        return np.array(states), np.array(inputs)
