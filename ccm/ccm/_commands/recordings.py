"""The commands that read recordings."""

import math
from argparse import Namespace
from pathlib import Path

from ccm._commands.output import check_outputs, say
from ccm_core import InputError, RunError
from ccm_core.internal import PICTURE_ENDINGS, check_ending


def report(arguments: Namespace) -> int:
    """A report of a failed run says so, but is itself no failure unless that is asked for."""
    from ccm_planning.internal import is_bag
    from ccm_station.internal import load_bag, load_csv, save_report, summary

    path = Path(arguments.run).absolute()
    output = arguments.output or str(path.parent / f"{path.stem}.html")
    check_outputs(arguments.run, output)
    run = (load_bag if is_bag(path) else load_csv)(arguments.run)
    print(*summary(run), sep="\n")  # first, since the disk may have no room for the page
    save_report(run, output)
    say(f"wrote {output}")
    return int(arguments.check and not run.passed)


def identify(arguments: Namespace) -> int:
    from ccm_station.internal import data_sheets, identify_base, read_recordings, save_fits

    check_outputs(arguments.run, arguments.plot)
    if arguments.plot:
        check_ending(arguments.plot, PICTURE_ENDINGS)
    if arguments.wheelbase is not None and not 0 < arguments.wheelbase < math.inf:
        raise InputError("the wheelbase must be a positive number of metres")
    traces, found = read_recordings(arguments.run, arguments.odom, arguments.cmd_vel), []
    for trace in traces:
        try:
            found.append(identify_base(trace, arguments.wheelbase))
        except RunError as error:
            say(f"error: {arguments.run}: {error}")
    if found:
        print(data_sheets(found), end="")
    for name in (base.name for base in found if base.rivals):
        say(f"warning: {name} has a reversed sign; choose its keys by how it really went (CHECK)")
    if found and arguments.plot:
        save_fits(found, arguments.plot)
        say(f"wrote {arguments.plot}")
    return int(len(found) < len(traces))
