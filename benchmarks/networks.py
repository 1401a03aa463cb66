"""Large networks, a string of cars beside cooperative cruise control, and followers in Gazebo."""

import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import yaml
from harness import EXAMPLES, ROOT, describe_machine, table

from ccm_core import Design
from ccm_node_controller import Controller
from ccm_station.internal import load_csv
from ccm_synthesis import synthesize, verify
from support.commands import CCM
from support.crossing.oracle import Plant
from support.trails import BENDS_AND_A_HALT, drive_events, gaps, off_the_trail

CASES = ROOT / "test/data/networks"
REPEATS, STEP, SECONDS = 5, 0.01, 50
KP, KD, HEADWAY = 0.2, 0.7, 1.0  # Ploeg and others' gains, and the model's headway
RADIO_STEPS = 2  # by which the cruise controller hears the input of the car ahead
Law = Callable[[np.ndarray], np.ndarray]


def string_of(count: int) -> dict:
    keys = yaml.safe_load((CASES / "string.yaml").read_text())
    cars = {f"c{k}": {"type": "car", "neighbours": [f"c{k - 1}"]} for k in range(1, count)}
    return keys | {"agents": {"c0": keys["agents"]["c0"], **cars}}


def pendulums(count: int) -> dict:
    keys = yaml.safe_load((CASES / "pendulums.yaml").read_text())
    return keys | {"fleet": keys["fleet"] | {"count": count}}


def median_seconds(work: Callable[[], object]) -> float:
    times = []
    for _ in range(REPEATS):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return statistics.median(times)


def at_scale(folder: Path) -> Iterator[tuple]:
    model, design = folder / "model.yaml", folder / "design.json"
    command = [*CCM, "synthesize", model, "-o", design, "--fresh"]
    for make, counts in ((pendulums, (8, 10_000)), (string_of, (4, 1000))):
        first = None
        for count in counts:
            model.write_text(yaml.safe_dump(make(count), sort_keys=False))
            seconds = (
                median_seconds(
                    lambda: subprocess.run(command, capture_output=True, check=True, timeout=300)
                ),
                median_seconds(lambda: synthesize(model)),
            )
            first, verdict = first or seconds, verify(design)
            times = (
                f"{own:.2f} ({own / base:.2f})" for own, base in zip(seconds, first, strict=True)
            )
            yield make.__name__, count, *times, verdict.sampled_rate, verdict.string_gain


def of_design(design: Design, plant: Plant, is_deaf: bool = False) -> Law:
    controllers = {name: Controller(design, name) for name in plant.agents}
    rest = {name: np.zeros(part.stop - part.start) for name, part in plant.states.items()}

    def law(x: np.ndarray) -> np.ndarray:
        states = {name: x[part] for name, part in plant.states.items()}
        heard = ({name: states[name]} if is_deaf else states for name in controllers)
        return np.hstack(
            [c.step(own, rest) for c, own in zip(controllers.values(), heard, strict=True)]
        )

    return law


def cruise_control(lead: Law, plant: Plant) -> Law:
    """h u' = -u + kp e + kd e' + the input of the car ahead. The lead keeps its own controller."""
    gaps = [plant.place(name, "e") for name in list(plant.agents)[1:]]
    sent = [np.zeros(len(plant.agents))] * RADIO_STEPS

    def law(x: np.ndarray) -> np.ndarray:
        u = sent[-1]
        wanted = KP * x[gaps] + KD * plant.rates(x, u)[gaps] + sent[-RADIO_STEPS][:-1]
        sent.append(np.r_[lead(x)[0], u[1:] + STEP / HEADWAY * (wanted - u[1:])])
        return sent[-1]

    return law


def beside_cruise_control() -> Iterator[tuple]:
    keys = string_of(16)
    plant, design = Plant(keys), synthesize(CASES / "string.yaml")
    gaps = [plant.place(name, "e") for name in list(plant.agents)[1:]]
    for scenario, speed, push in (
        ("The lead starts 1 m/s fast", 1, 0),
        ("A push on it for 5 s", 0, 1),
    ):
        for name, law in (
            ("ccm", of_design(design, plant)),
            ("ccm, deaf to the car ahead", of_design(design, plant, is_deaf=True)),
            ("Cooperative cruise control", cruise_control(of_design(design, plant), plant)),
        ):
            x, errors, inputs = np.zeros(plant.region.shape[1]), [], []
            x[0] = speed
            for k in range(round(SECONDS / STEP)):
                inputs.append(u := law(x))
                x = plant.advanced(x, u, STEP, push * (k * STEP < 5), 1)
                errors.append(x[gaps])
            peaks, followers = np.abs(errors).max(axis=0), np.array(inputs)[:, 1:]
            efforts = np.abs(followers).max(), STEP * (followers**2).sum()
            yield scenario, name, *(f"{value:.3f}" for value in (peaks[0], peaks[-1], *efforts))


def in_gazebo(folder: Path) -> Iterator[tuple]:
    events, end = drive_events(BENDS_AND_A_HALT, 0.22)
    options = ["--model", EXAMPLES / "follow_the_leader.yaml", "--duration", str(end + 3)]
    options += ["--backend", "gazebo", "--event", ";".join(events), "--csv", folder / "run.csv"]
    subprocess.run([*CCM, "demo", *options], capture_output=True, check=True, timeout=600)
    run = load_csv(folder / "run.csv")
    for name, ahead in (("robot2", "robot1"), ("robot3", "robot2")):
        own = gaps(run, name, ahead)
        yield name, f"{1000 * off_the_trail(run, name):.0f}", f"{own.max():.2f}", f"{own[-1]:.2f}"


def main(folder: Path) -> None:
    describe_machine()
    header = "Model", "Agents", "Command", "In Python", "Rate, inputs held", "String gain"
    table("Seconds to a proved design, and their ratio", header, at_scale(folder))
    header = "Scenario", "Followers", "First gap", "Last gap", "Peak input", "Integral of u^2"
    table("A string of 16 cars", header, beside_cruise_control())
    header = "Robot", "Off the trail (mm)", "Widest gap (m)", "Gap at rest (m)"
    table("Followers in Gazebo", header, in_gazebo(folder))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
