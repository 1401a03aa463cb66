"""Flags that several commands share."""

import argparse

_GAINS = ("auto", "rho", "decentralized", "neighbour", "neighbor")
MODEL = "a model file, or the name of an example such as three_agent"
RUN = "a rosbag2 folder, or a CSV file from simulate or demo"
PLANT = "realistic bases for a model of `base` types, and else the model itself"


def add_list(command: argparse.ArgumentParser, flag: str, metavar: str, meaning: str) -> None:
    """Add a flag that takes several values, and may be repeated."""
    command.add_argument(
        flag, nargs="+", action="extend", default=[], metavar=metavar, help=meaning
    )


def add_synthesis_flags(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--rate",
        metavar="R|max",
        help="the rate to prove, or max for the best; default: the model's",
    )
    command.add_argument(
        "--gain",
        choices=_GAINS,
        default="auto",
        metavar="auto|rho|decentralized|neighbour",
        help="the gain structure; default: auto, one that meets the model's period, else rho",
    )


def add_run(command: argparse.ArgumentParser, disturbances: tuple[str, ...]) -> None:
    command.add_argument(
        "--duration",
        type=float,
        metavar="S",
        help=(
            "simulated seconds; default: five time constants, "
            "from 10 to 60 s, or a reference file's length"
        ),
    )
    command.add_argument(
        "--period",
        type=float,
        metavar="S",
        help="the control period; default: the model's, or 0.01, or less if the gains need that",
    )
    command.add_argument("--csv", metavar="F", help="write the run as CSV")
    command.add_argument("--plot", metavar="F", help="write a picture: .png, .pdf or .svg")
    command.add_argument("--animation", metavar="F", help="write an animated .gif")
    command.add_argument(
        "--disturbance",
        choices=disturbances,
        default="none",
        help="how the model's disturbances act; default: none",
    )
    command.add_argument(
        "--seed", type=int, default=0, metavar="N", help="for whatever is random; default: 0"
    )
    add_bases(command)


def add_bases(command: argparse.ArgumentParser) -> None:
    for name, usual in (("lag", "0.5 to 1.5"), ("delay", "0.5 to 1")):
        command.add_argument(
            f"--base-{name}",
            type=float,
            nargs="+",
            metavar="S",
            help=f"the true {name} of all bases, or each; default: {usual} times the model's",
        )
    command.add_argument("--pose-only", action="store_true", help="their odometry has no twist")
    faults = 'faults to inject, as in "stop at 3 for 4" or "block robot1 at 5 for 6"'
    add_list(command, "--event", "EVENT", faults)


def add_namespace(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--namespace", default="", metavar="NS", help="the fleet's, where fleets share a domain"
    )


class _NamedModel(argparse.Action):
    """Records that --model was given, since the default model must not override a design's."""

    def __call__(
        self, _parser: object, given: argparse.Namespace, value: object, *_: object
    ) -> None:  # type: ignore[override]
        given.model = given.named_model = value


def add_path(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--path", default="", metavar="FILE", help="a reference file, in place of the model's"
    )


def add_run_source(command: argparse.ArgumentParser, default: str | None = None) -> None:
    """Add --model, --design and --path. Given both, the design runs the model's references."""
    command.set_defaults(named_model="")
    command.add_argument(
        "--model",
        default=default,
        action=_NamedModel,
        metavar="MODEL",
        help=MODEL + ", the default" * bool(default),
    )
    command.add_argument(
        "--design",
        default="",
        metavar="DESIGN",
        help="a saved design, so that nothing is solved; it runs its own model if none is named",
    )
    add_path(command)


def add_fleet_flags(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--record",
        default="",
        metavar="BAG",
        help="write a rosbag2 with MCAP storage in this new folder",
    )
    command.add_argument("--rviz", action="store_true", help="start RViz 2")
    add_namespace(command)


def add_robot(command: argparse.ArgumentParser) -> None:
    command.add_argument("name", metavar="NAME", help="the robot's name, which is its namespace")
    add_namespace(command)
    topics = "use other topics, as in odom:=/odom cmd_vel:=/cmd_vel"
    add_list(command, "--remap", "FROM:=TO", topics)
