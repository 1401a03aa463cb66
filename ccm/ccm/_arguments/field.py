"""The arguments of the commands for a field test."""

import argparse
from collections.abc import Callable

from ccm._arguments import flags


def add_field_commands(add: Callable[[str, str], argparse.ArgumentParser]) -> None:
    command = add(
        "station", "run the base station's nodes; the run starts when the robots are ready"
    )
    flags.add_run_source(command)
    flags.add_synthesis_flags(command)
    command.add_argument(
        "--duration", type=float, metavar="S", help="default: until the references end"
    )
    command.add_argument(
        "--no-references", action="store_true", help="leave them to your own planner"
    )
    flags.add_fleet_flags(command)

    command = add("robot", "run one robot's controller, until Ctrl-C")
    flags.add_robot(command)
    parameters = "any of the controller's parameters, as in localisation:=tf"
    flags.add_list(command, "--set", "NAME:=VALUE", parameters)

    command = add("status", "show a table of the running fleet")
    flags.add_namespace(command)
    when = command.add_mutually_exclusive_group()
    when.add_argument(
        "--watch", action="store_true", help="keep it live; the default on a terminal"
    )
    when.add_argument("--once", action="store_true", help="print it and end; the default elsewhere")

    summaries = {"stop": "stop the robots", "resume": "end a stop or a protective stop"}
    for name, summary in summaries.items():
        command = add(name, f"{summary}, and wait until each confirms it")
        command.add_argument(
            "names", nargs="*", metavar="NAME", help="robots; default: the whole fleet"
        )
        flags.add_namespace(command)
    command.add_argument(
        "--at-start",
        action="store_true",
        help="robots that have lost their place now stand where the model starts them",
    )

    command = add("change", "give the running fleet another path or model, so robots join or leave")
    command.add_argument(
        "model", nargs="?", metavar="MODEL", help=flags.MODEL + "; default: the one that is running"
    )
    flags.add_path(command)
    flags.add_namespace(command)

    command = add("policy", "write an SROS 2 policy, with an enclave for each machine")
    command.add_argument("model", metavar="MODEL", help=flags.MODEL)
    command.add_argument("-o", "--output", required=True, metavar="XML", help="the file to write")
    flags.add_namespace(command)

    command = add(
        "test-drive", "drive one base gently to and fro, and record it for `ccm identify`"
    )
    flags.add_robot(command)
    command.add_argument("-o", "--output", required=True, metavar="BAG", help="a new folder")
    for flag, meaning in (
        ("--speed", "in m/s; default: 0.2"),
        ("--turn-rate", "in rad/s; default: 0.3"),
        ("--acceleration", "in m/s^2, and three times that in rad/s^2; default: 1"),
    ):
        command.add_argument(flag, type=float, metavar="X", help=meaning)
    command.add_argument("--sideways", action="store_true", help="also to the left and right")

    command = add("identify", "fit each base's lag, delay, period and limits to a recording")
    command.add_argument("run", metavar="RUN", help=flags.RUN)
    command.add_argument("--plot", metavar="F", help="draw the fit: .png, .pdf or .svg")
    command.add_argument(
        "--wheelbase", type=float, metavar="M", help="for bases that steer as a car does"
    )
    for flag in ("--odom", "--cmd-vel"):
        command.add_argument(flag, metavar="TOPIC", help="the topic, if the bag leaves it in doubt")

    command = add("bases", "stand in for real robots: realistic bases, with only odom and cmd_vel")
    source = command.add_mutually_exclusive_group(required=True)
    source.add_argument("--model", metavar="MODEL", help=flags.MODEL)
    source.add_argument(
        "--design", default="", metavar="DESIGN", help="a saved design, in place of a model"
    )
    flags.add_bases(command)
    flags.add_namespace(command)
    command.add_argument(
        "--base-period",
        type=float,
        nargs="+",
        metavar="S",
        help="the mean period of their odometry; default: 0.4 to 1 times the model's",
    )
    command.add_argument(
        "--plant", choices=("base", "mujoco"), default="base", help="default: base"
    )
    command.add_argument("--unstamped", action="store_true", help="take cmd_vel as Twist")
    command.add_argument("--seed", type=int, metavar="N", help="for whatever is random; default: 0")
    command.add_argument("--duration", type=float, metavar="S", help="default: until Ctrl-C")
