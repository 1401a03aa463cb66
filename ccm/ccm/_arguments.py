"""The command line's grammar. It imports nothing slow, so that --help is instant."""

import argparse

from ccm import __version__
from ccm._backends import SIMULATOR_BACKENDS

_GAINS = ("rho", "decentralized", "neighbour", "neighbor")
_MODEL = "a model file, or the name of an example such as three_agent"


def _add_goal(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--rate",
        metavar="R|max",
        help="the rate to prove, or max for the best; default: the model's",
    )
    command.add_argument(
        "--gain",
        choices=_GAINS,
        default="rho",
        metavar="rho|decentralized|neighbour",
        help="the gain structure; default: rho",
    )


def _add_run(command: argparse.ArgumentParser, disturbances: tuple[str, ...]) -> None:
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
        help="the control period; default: 0.01, or less if the gains need that",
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


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="ccm",
        description="Proved distributed control for networked robots.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"ccm {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def add(name: str, summary: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)

    command = add("new", "write a commented starter model")
    command.add_argument(
        "output",
        nargs="?",
        default="fleet.yaml",
        metavar="MODEL",
        help="a new file; default: fleet.yaml",
    )

    command = add("synthesize", "find a design and prove it; write it, or nothing")
    command.add_argument("model", metavar="MODEL", help=_MODEL)
    command.add_argument(
        "-o", "--output", required=True, metavar="DESIGN", help="the design file to write"
    )
    _add_goal(command)
    command.add_argument(
        "--solver",
        metavar="S",
        help="clarabel, mosek or scs; default: MOSEK if licensed, else Clarabel",
    )
    command.add_argument(
        "--degree", type=int, metavar="N", help="the degree of W; default: the lowest that serves"
    )
    command.add_argument(
        "--gain-price",
        type=float,
        metavar="P",
        help="the weight of the gains against the condition number; default: 0.01",
    )
    command.add_argument(
        "--minimise-tube",
        "--minimize-tube",
        nargs="?",
        const="",
        metavar="STATES",
        help="make the tubes small: of all states, or of those listed with commas",
    )
    command.add_argument(
        "--unconfined",
        action="store_true",
        help="do not ask that minimised tubes fit inside the region",
    )
    command.add_argument(
        "--scheduler", metavar="ADDRESS", help="solve the local programs on this Dask cluster"
    )
    command.add_argument("--time-limit", type=float, metavar="S", help="default: 900")

    command = add("verify", "check a design's proof again, with no solver")
    command.add_argument("design", metavar="DESIGN", help="a design file")
    command.add_argument("--json", action="store_true", help="print the verdict as JSON")

    add("export", "print W and Y as JSON that sympy can read").add_argument(
        "design", metavar="DESIGN", help="a design file"
    )

    command = add("simulate", "run the closed loop offline, with the controller's own code")
    command.add_argument("design", metavar="DESIGN", help="a design file")
    _add_run(command, ("none", "constant", "random", "worst"))

    command = add("demo", "run the whole ROS 2 graph as separate processes")
    source = command.add_mutually_exclusive_group()
    source.add_argument(
        "--model", default="three_agent", metavar="MODEL", help=f"{_MODEL}, the default"
    )
    source.add_argument(
        "--design", default="", metavar="DESIGN", help="serve a saved design instead of solving"
    )
    _add_goal(command)
    _add_run(command, ("none", "constant", "random"))
    command.add_argument(
        "--backend",
        choices=tuple(SIMULATOR_BACKENDS),
        default="sim",
        help="the plant; default: sim",
    )
    command.add_argument(
        "--lockstep",
        action="store_true",
        help="advance when every robot has answered, not in real time",
    )
    command.add_argument(
        "--noise",
        type=float,
        default=0.0,
        metavar="SD",
        help="the standard deviation of sensor noise",
    )
    command.add_argument(
        "--delay",
        type=float,
        default=0.0,
        metavar="S",
        help="seconds by which measurements are late",
    )
    command.add_argument(
        "--push",
        type=float,
        default=0.0,
        metavar="SIZE",
        help="move a random robot this far, about every 5 s",
    )
    command.add_argument(
        "--record",
        default="",
        metavar="BAG",
        help="write a rosbag2 with MCAP storage in this new folder",
    )
    command.add_argument("--rviz", action="store_true", help="start RViz 2")

    command = add("gazebo", "write world.sdf and bridge.yaml for a fleet")
    command.add_argument("model", metavar="MODEL", help=_MODEL)
    command.add_argument(
        "-o", "--output", required=True, metavar="DIR", help="the folder to write them in"
    )
    command.add_argument(
        "--unstamped", action="store_true", help="bridge cmd_vel as Twist, not TwistStamped"
    )

    command = add("report", "turn a bag or CSV file into one HTML page")
    command.add_argument(
        "run", metavar="RUN", help="a rosbag2 folder, or a CSV file from simulate or demo"
    )
    command.add_argument(
        "-o", "--output", metavar="PAGE", help="default: the run's name with .html"
    )

    add("schema", "print the JSON Schema of model files, for editors")
    add("doctor", "report on ROS, solvers and discovery, with fixes")
    return parser
