"""The command line's argument parser. It imports nothing slow, so that --help is instant."""

import argparse

from ccm import __version__
from ccm._arguments import flags
from ccm._arguments.field import add_field_commands
from ccm._backends import SIMULATOR_BACKENDS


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
    command.add_argument(
        "--example", default="starter", metavar="NAME", help="start from one, such as turtlebot3"
    )

    command = add("expand", "print a model with each `base` written out, for you to extend")
    command.add_argument("model", metavar="MODEL", help=flags.MODEL)

    command = add("synthesize", "find a design and prove it; write it, or nothing")
    command.add_argument("model", metavar="MODEL", help=flags.MODEL)
    command.add_argument(
        "-o", "--output", required=True, metavar="DESIGN", help="the design file to write"
    )
    flags.add_path(command)
    earlier = command.add_mutually_exclusive_group()
    earlier.add_argument(
        "--design",
        metavar="EARLIER",
        help="a design whose proof to keep, if only references or starts differ and the options "
        "are the same; default: the output, if it exists",
    )
    earlier.add_argument("--fresh", action="store_true", help="solve all, whatever is remembered")
    flags.add_synthesis_flags(command)
    command.add_argument("--solver", metavar="S", help="clarabel, mosek or scs; default: clarabel")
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

    command = add("export", "print W and Y as JSON that sympy can read")
    command.add_argument("design", metavar="DESIGN", help="a design file")

    command = add("simulate", "run the closed loop offline, with the controller's own code")
    command.add_argument("design", metavar="DESIGN", help="a design file")
    command.add_argument(
        "--design", action="store_true", dest="_", help="may stand before DESIGN, as in `ccm demo`"
    )
    command.add_argument(
        "--model",
        metavar="MODEL",
        help="a model with other references or starts, in place of the design's copy",
    )
    flags.add_path(command)
    flags.add_run(command, ("none", "constant", "random", "worst"))
    command.add_argument(
        "--plant",
        choices=tuple(SIMULATOR_BACKENDS.values()),
        default="model",
        help=f"default: model, which is {flags.PLANT}",
    )

    command = add("demo", "run the whole ROS 2 graph as separate processes")
    flags.add_run_source(command, "three_agent")
    flags.add_synthesis_flags(command)
    flags.add_run(command, ("none", "constant", "random"))
    command.add_argument(
        "--backend",
        choices=(*SIMULATOR_BACKENDS, "gazebo"),
        default="sim",
        help=f"the plant; default: sim, which is {flags.PLANT}",
    )
    command.add_argument("--window", action="store_true", help="open Gazebo's window")
    command.add_argument(
        "--world", metavar="SDF", help="a world for Gazebo, extended from that of `ccm gazebo`"
    )
    command.add_argument(
        "--lockstep",
        action="store_true",
        help="advance when every robot has answered, not in real time",
    )
    for flag, metavar, meaning in (
        ("--noise", "SD", "the standard deviation of sensor noise"),
        ("--delay", "S", "seconds by which measurements are late"),
        ("--push", "SIZE", "move a random robot this far, about every 5 s"),
    ):
        command.add_argument(flag, type=float, default=0.0, metavar=metavar, help=meaning)
    flags.add_fleet_flags(command)

    add_field_commands(add)

    command = add("gazebo", "write world.sdf and bridge.yaml for a fleet")
    command.add_argument("model", metavar="MODEL", help=flags.MODEL)
    command.add_argument(
        "-o", "--output", required=True, metavar="DIR", help="the folder to write them in"
    )
    command.add_argument(
        "--unstamped", action="store_true", help="bridge cmd_vel as Twist, not TwistStamped"
    )

    command = add("rviz", "write an RViz 2 config whose view fits a fleet and its plan")
    flags.add_run_source(command)
    command.set_defaults(record="", rate=None, rviz=True, gain="auto")
    command.add_argument("-o", "--output", required=True, metavar="F", help="the .rviz file")
    command.add_argument(
        "--duration", type=float, metavar="S", help="that of the run, if it is given one"
    )
    flags.add_namespace(command)

    command = add("report", "turn a bag or CSV file into one HTML page")
    command.add_argument("run", metavar="RUN", help=flags.RUN)
    command.add_argument(
        "-o", "--output", metavar="PAGE", help="default: the run's name with .html"
    )
    command.add_argument("--check", action="store_true", help="exit with 1 if the run failed")

    add("schema", "print the JSON Schema of model files, for editors")
    add("doctor", "report on ROS, solvers, discovery and Gazebo, with fixes")
    return parser
