"""The mathematics once more, in plain NumPy. It imports nothing of ccm.

It reads a generated model's keys and a design's JSON. Derivatives are complex steps.
"""

import re
import warnings
from fractions import Fraction
from functools import cache

import cvxpy as cp
import numpy as np
from scipy import linalg

_STEP = 1e-30
_FUNCTIONS = {name: getattr(np, name) for name in ("sin", "cos", "tanh", "exp", "sqrt")}
OPEN = 4.0  # stands for the bound of a state that has none
OPEN_INPUT = 50.0  # likewise for an input


@cache
def _code(text):
    text = re.sub(r"other\.(\w+)", r"other['\1']", str(text).replace("^", "**"))
    return compile(text.replace("neighbour_sum(", "neighbour_sum(lambda other: "), "model", "eval")


def _slices(sizes):
    ends = np.cumsum([0, *sizes.values()])
    return {name: slice(a, b) for name, a, b in zip(sizes, ends, ends[1:], strict=False)}


def _jacobian(function, point):
    columns = [function(point + 1j * _STEP * unit).imag / _STEP for unit in np.eye(len(point))]
    return np.array(columns).T


class Plant:
    """The true dynamics of a whole fleet."""

    def __init__(self, keys):
        self.agents = keys["agents"]
        self.types = {name: keys["types"][agent["type"]] for name, agent in self.agents.items()}
        self.states, self.inputs = (
            _slices({name: len(own[group]) for name, own in self.types.items()})
            for group in ("states", "inputs")
        )
        self.region = self._box("states", "region", np.inf)
        self.limits = self._box("inputs", "input_limits", np.inf)

    def _box(self, group, key, most):
        owns = self.types.values()
        ends = [own.get(key, {}).get(name, (-most, most)) for own in owns for name in own[group]]
        return np.array(ends, float).T

    def _values(self, name, x):
        own = self.types[name]
        values = own.get("parameters", {}) | self.agents[name].get("parameters", {})
        return values | dict(zip(own["states"], x[self.states[name]], strict=True))

    def rates(self, x, u, push=0.0):
        """`push` is each disturbance as a fraction of its bound."""
        found = []
        for name, own in self.types.items():
            others = [self._values(other, x) for other in self.agents[name]["neighbours"]]
            names = _FUNCTIONS | self._values(name, x)
            names |= dict(zip(own["inputs"], u[self.inputs[name]], strict=True))
            names |= {d: push * bound for d, bound in own.get("disturbances", {}).items()}
            names["neighbour_sum"] = lambda term, others=others: sum(map(term, others))
            rates = {state: eval(_code(own["dynamics"][state]), names) for state in own["states"]}
            if masses := own.get("mass_matrix"):
                matrix = [[eval(_code(entry), names) for entry in row] for row in masses.values()]
                solved = np.linalg.solve(matrix, [rates[state] for state in masses])
                rates |= dict(zip(masses, solved, strict=True))
            found += rates.values()
        return np.array(found)

    def linearised(self, x, u):
        return _jacobian(lambda z: self.rates(z, u), x), _jacobian(lambda v: self.rates(x, v), u)

    def advanced(self, x, u, seconds, push=0.0, steps=2):
        h = seconds / steps
        for _ in range(steps):
            k1 = self.rates(x, u, push)
            k2 = self.rates(x + h / 2 * k1, u, push)
            k3 = self.rates(x + h / 2 * k2, u, push)
            x = x + h / 6 * (k1 + 2 * k2 + 2 * k3 + self.rates(x + h * k3, u, push))
        return x

    def place(self, name, state):
        return self.states[name].start + self.types[name]["states"].index(state)

    def allows(self, x, slack=1e-12):
        """Whether a state of the fleet meets every premise of the model."""
        gaps = [
            (x[self.place(other, state)] - x[self.place(name, state)], *ends)
            for name, own in self.types.items()
            for state, ends in own.get("relative_region", {}).items()
            for other in self.agents[name]["neighbours"]
        ]
        ranges = [*zip(x, *self.region, strict=True), *gaps]
        return all(low - slack <= value <= high + slack for value, low, high in ranges)

    def sample(self, random, reach=1.3):
        """A state within the premises. With a `reach` over 1, many are on an edge."""
        low, high = self.region.clip(-OPEN, OPEN)
        while True:
            x = (
                low + high + (high - low) * random.uniform(-reach, reach, len(low)).clip(-1, 1)
            ) / 2
            if self.allows(x):
                return x


def _table(terms, shape, features):
    matrix = np.zeros(shape, complex)
    for row, column, powers, value in terms:
        matrix[row, column] += float(Fraction(value)) * np.prod(features ** np.array(powers))
    return matrix


class Feedback:
    """W and Y of a whole fleet."""

    def __init__(self, plant, design):
        self._plant, self._members = plant, design["agents"]
        self.laws = {name: design["laws"][own["law"]] for name, own in self._members.items()}
        self._links = {(link["listener"], link["heard"]): link for link in design["links"]}

    def _features(self, name, x):
        own, functions = x[self._plant.states[name]], _FUNCTIONS | {"identity": lambda v: v}
        return np.array([
            (functions[f["function"]](own[f["state"]]) - float(Fraction(f["centre"])))
            / float(Fraction(f["scale"]))
            for f in self.laws[name]["features"]
        ])  # fmt: skip

    def w(self, x):
        shapes = {name: (len(law["states"]),) * 2 for name, law in self.laws.items()}
        blocks = (_table(law["W"], shapes[n], self._features(n, x)) for n, law in self.laws.items())
        return linalg.block_diag(*blocks)

    def y(self, x):
        states, inputs = self._plant.states, self._plant.inputs
        y = np.zeros((self._plant.limits.shape[1], len(x)))
        for name, law in self.laws.items():
            own, shape = self._features(name, x), (len(law["inputs"]), len(law["states"]))
            rho = _table(law["rho"], (1, 1), own)
            for other in self._members[name]["neighbours"]:
                link = self._links[self._members[name]["law"], self._members[other]["law"]]
                both, size = np.r_[own, self._features(other, x)], len(self.laws[other]["states"])
                rho += _table(link["rho"], (1, 1), both)
                y[inputs[name], states[other]] = _table(link["Y"], (shape[0], size), both).real
            gain = rho * _table(law["direction"], shape, own) + _table(law["Y"], shape, own)
            y[inputs[name], states[name]] = gain.real
        return y

    def rates_at(self, x, u, groups):
        """The rate at which each group of agents contracts here."""
        plant, (a, b), w = self._plant, self._plant.linearised(x, u), self.w(x).real
        for name, law in self.laws.items():
            if rows := [plant.states[name].start + row for row in law.get("changed_rows", ())]:
                a[rows], b[rows] = 0, 0
                b[rows, plant.inputs[name]] = np.eye(len(rows))
        w_rate = self.w(x + 1j * _STEP * plant.rates(x, u)).imag / _STEP
        half = a @ w + b @ self.y(x) - w_rate / 2
        for rows in (np.r_[tuple(plant.states[name] for name in group)] for group in groups):
            assert not np.delete(half[rows], rows, axis=1).any(), "the group hears others"
            own = np.ix_(rows, rows)
            yield -linalg.eigvalsh((half + half.T)[own], w[own])[-1] / 2

    def chord_energy(self, start, end):
        """That of the straight line, which no geodesic exceeds."""
        nodes, weights = np.polynomial.legendre.leggauss(12)
        places = (start + (end - start) * (node + 1) / 2 for node in nodes)
        terms = [(end - start) @ np.linalg.solve(self.w(x).real, end - start) for x in places]
        return weights @ terms / 2


def has_constant_metric(plant, rate, points):
    """Whether some constant, separable W contracts at these states, with any gain at each."""
    blocks = [
        cp.Variable((part.stop - part.start,) * 2, PSD=True) for part in plant.states.values()
    ]
    units, size = np.eye(len(points[0][0])), len(points[0][0])
    w = sum(units[:, p] @ b @ units[p] for b, p in zip(blocks, plant.states.values(), strict=True))
    margin = cp.Variable()
    constraints = [cp.trace(w) == size, w >> margin * units]
    for x, u in points:
        a, b = plant.linearised(x, u)
        if (free := linalg.null_space(b.T, 1e-9)).size:
            half = free.T @ (a + rate * units) @ w @ free
            constraints.append(half + half.T << -margin * np.eye(free.shape[1]))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the best margin is often exactly zero, which it notes
        cp.Problem(cp.Maximize(margin), constraints).solve(solver="CLARABEL")
    return margin.value > 1e-6
