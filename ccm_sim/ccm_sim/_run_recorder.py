"""Records a simulated run row by row. Each row's commands arrive after its states."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ccm_core.internal import Array, Mode, Plan, Share, amplification_of, wheels_of
from ccm_model.internal import Indexing, Network
from ccm_sim._controllers import needs_node_rules
from ccm_sim._energy import Energies
from ccm_sim._error_sources import error_sources_of
from ccm_sim._own_references import OwnReferences
from ccm_sim._settings import SimulatorSettings, is_realistic
from ccm_station import Run
from ccm_station.internal import tracks_of, with_allowances


class RunRecorder:
    """`period` is the time between rows, in nanoseconds."""

    def __init__(self, network: Network, period: int) -> None:
        self._network, self._indexing, self._period = network, Indexing(network), period
        self._column = {name: index for index, name in enumerate(network.agents)}
        self._rows: list[tuple[Array, Array, Array, Array]] = []
        self._plan, self._own_references = Plan(), OwnReferences(network)

    def add_state(self, states: Array, references: Array, plan: Plan) -> None:
        self._plan = plan if plan.run_id else self._plan
        unknown = np.full(self._indexing.counts[1], np.nan), np.full(len(self._column), np.nan)
        self._rows.append((states.copy(), references.copy(), *unknown))
        self._own_references.write(*self._rows[-1][:2])

    def add_command(self, agent: str, stamp: int, inputs: Sequence[float], mode: int) -> None:
        if 0 <= (tick := stamp // self._period) < len(self._rows):
            _, _, row_inputs, modes = self._rows[tick]
            row_inputs[self._indexing.inputs[agent]], modes[self._column[agent]] = inputs, mode

    def _has_stray(self, states: Array, references: Array) -> Array:
        """For each row: is a wheeled robot too far off for feedback? Its energy is then skipped."""
        found = np.zeros(len(states), dtype=bool)
        for name, agent in self._network.agents.items():
            if wheels := wheels_of(agent.kind.type.drive, agent.kind.channels):
                part, limit = self._indexing.states[name], wheels.hold_distance
                pairs = zip(states[:, part].tolist(), references[:, part].tolist(), strict=True)
                found |= [wheels.is_far(state, target, limit) for state, target in pairs]
        return found

    def evaluated_run(
        self,
        shares: Sequence[Share],
        settings: SimulatorSettings,
        tubes: Mapping[str, Sequence[float]],
    ) -> Run:
        """The run with its allowances. With disturbances, delay or gears it has no energy bound."""
        network, run = self._network, self.run(shares)
        is_other = settings.disturbance != "none" or is_realistic(network, settings.physics)
        if is_other or needs_node_rules(network):
            run = replace(run, energy_bound=np.full(len(run.times), np.nan))
        radii = {
            name: dict(zip(track.state_names, tubes[name], strict=True))
            for name, track in run.agents.items()
            if len(tubes.get(name, ())) == len(track.state_names)
        }
        laws = {share.agent: share.law for share in shares}
        sources = error_sources_of(network, shares, settings)
        return with_allowances(replace(run, tubes=radii), laws, sources)

    def run(self, shares: Sequence[Share]) -> Run:
        """The energy is that of the true states; it is unknown without every robot's share."""
        states, references, inputs, modes = map(np.array, zip(*self._rows, strict=True))
        times = np.arange(len(states)) * self._period / 1e9
        energy, rate = np.full(len(times), np.nan), np.nan
        if len(shares) == len(self._column):
            energies, rate = Energies(shares), shares[0].rate
            for row in np.flatnonzero(np.logical_not(self._has_stray(states, references))):
                energy[row] = energies.at(states[row], references[row]).sum()
        inputs, modes = _held(inputs, 0.0), _held(modes, Mode.WAITING)
        tracks = tracks_of(self._network, states, references, inputs, modes)
        bound = amplification_of(shares) * energy[0] * np.exp(-2 * rate * times)
        run = Run(self._network.name, times, tracks, energy, bound, rate)
        return replace(run, plan_time=self._plan.progress, plan_end=self._plan.end or np.nan)


def _held(values: Array, first: float) -> Array:
    """Fill gaps by zero-order hold: where a robot sent no command, its last went on acting."""
    values[0] = np.nan_to_num(values[0], nan=first)
    rows = np.where(np.isnan(values), 0, np.arange(len(values))[:, None])
    return np.take_along_axis(values, np.maximum.accumulate(rows, axis=0), axis=0)
