"""The mathematics once more, in plain NumPy. It imports nothing of ccm.

It reads a generated model's keys and a design's JSON. Derivatives are complex steps.
"""

import itertools
import re
import warnings
from fractions import Fraction
from functools import cache, partial

import cvxpy as cp
import numpy as np
from scipy import linalg

_STEP = 1e-30
_FUNCTIONS = {name: getattr(np, name) for name in ("sin", "cos", "tanh", "exp", "sqrt")}
_TRIES = 200  # for a state within the relative regions, before each is placed by a neighbour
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
    return np.array(columns).reshape(len(point), len(function(point))).T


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
        return np.array(ends, float).reshape(-1, 2).T

    def _values(self, name, x):
        own = self.types[name]
        values = own.get("parameters", {}) | self.agents[name].get("parameters", {})
        return values | dict(zip(own["states"], x[self.states[name]], strict=True))

    def _neighbour_sum(self, name, names, x, term):
        """`term` looks its parameters up in `names`, where a link's values stand meanwhile."""
        heard, own, total = self.agents[name]["neighbours"], self._values(name, x), 0
        for other in heard:
            names |= heard[other] if isinstance(heard, dict) else {}
            total += term(self._values(other, x))
            names |= own
        return total

    def rates(self, x, u, push=0.0):
        """`push` is each disturbance as a fraction of its bound."""
        found = []
        for name, own in self.types.items():
            names = _FUNCTIONS | self._values(name, x)
            names |= dict(zip(own["inputs"], u[self.inputs[name]], strict=True))
            names |= {d: push * bound for d, bound in own.get("disturbances", {}).items()}
            names["neighbour_sum"] = partial(self._neighbour_sum, name, names, x)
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
        for count in itertools.count():
            fractions = (1 + random.uniform(-reach, reach, len(low)).clip(-1, 1)) / 2
            x = low + (high - low) * fractions
            for name, own in self.types.items() if count > _TRIES else ():
                before = [
                    n
                    for n in self.agents[name]["neighbours"]
                    if self.states[n].start < self.states[name].start
                ]
                for state, (least, most) in (
                    own.get("relative_region", {}).items() if before else ()
                ):
                    k = self.place(name, state)
                    x[k] = x[self.place(before[-1], state)] - least - (most - least) * fractions[k]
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
        self._proofs = {
            name: (part["laws"].index(own["law"]), part["proof"])
            for part in design["proof"].get("parts")
            or [{"laws": [*range(len(design["laws"]))], "proof": design["proof"]}]
            for name, own in self._members.items()
            if own["law"] in part["laws"]
        }

    def structure(self, name):
        return self._proofs[name][1].get("structure")

    def _heard(self, name):
        return [*self._members[name]["neighbours"], *self._members[name].get("relayed", ())]

    def whole_w(self, x):
        """With a cascade's weights, and the rest of a group's W."""
        w, states = self.w(x), self._plant.states
        for name, (law, proof) in self._proofs.items():
            if self.structure(name) == "cascade":
                w[states[name]] *= self._members[name].get("amplification", 1)
            for other in self._heard(name) if self.structure(name) == "group" else ():
                for i, j, value in proof["matrices"].get(
                    f"cross {law},{self._proofs[other][0]}", ()
                ):
                    place = states[name].start + i, states[other].start + j
                    w[place] = w[place[::-1]] = value
        return w

    def energy(self, energies, error):
        """What the proof says will fall, from each robot's own energy."""
        structures = set(map(self.structure, energies))
        if structures == {"group"}:
            return error @ np.linalg.solve(self.whole_w(error).real, error)
        weighted = [own / self._members[n].get("amplification", 1) for n, own in energies.items()]
        return max(weighted) if structures == {"max-separable"} else sum(weighted)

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
            for other in self._heard(name):
                link = self._links[self._members[name]["law"], self._members[other]["law"]]
                both, size = np.r_[own, self._features(other, x)], len(self.laws[other]["states"])
                rho += _table(link["rho"], (1, 1), both)
                y[inputs[name], states[other]] = _table(link["Y"], (shape[0], size), both).real
            gain = rho * _table(law["direction"], shape, own) + _table(law["Y"], shape, own)
            y[inputs[name], states[name]] = gain.real
        return y

    def rates_at(self, x, u, groups):
        """The rate at which each group of agents contracts here."""
        plant, (a, b), w = self._plant, self._plant.linearised(x, u), self.whole_w(x).real
        for name, law in self.laws.items():
            if rows := [plant.states[name].start + row for row in law.get("changed_rows", ())]:
                a[rows], b[rows] = 0, 0
                b[rows, plant.inputs[name]] = np.eye(len(rows))
        w_rate = self.whole_w(x + 1j * _STEP * plant.rates(x, u)).imag / _STEP
        half = a @ w + b @ self.y(x) @ np.linalg.solve(self.w(x).real, w) - w_rate / 2
        for group in groups:
            rows = np.r_[tuple(plant.states[name] for name in group)]
            assert not np.delete(half[rows], rows, axis=1).any(), "the group hears others"
            own = np.ix_(rows, rows)
            if self.structure(group[0]) == "max-separable":
                yield self._rate_of_the_largest(half, w, group)
            else:
                yield -linalg.eigvalsh((half + half.T)[own], w[own])[-1] / 2

    def _rate_of_the_largest(self, half, w, group):
        """Each agent's own, while no other's error is larger: the worst of many directions."""
        root = np.linalg.inv(np.linalg.cholesky(w))
        unit, parts = root @ half @ root.T, [self._plant.states[name] for name in group]
        rates = []
        for own in parts:
            ways = np.random.default_rng(0).normal(size=(200, own.stop - own.start))
            ways /= np.linalg.norm(ways, axis=1, keepdims=True)
            pulls = [
                np.linalg.norm(ways @ unit[own, part], axis=1) for part in parts if part != own
            ]
            rates.append(-(np.sum(ways @ unit[own, own] * ways, axis=1) + sum(pulls)).max())
        return min(rates)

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
