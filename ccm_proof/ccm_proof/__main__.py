"""`python -m ccm_proof DESIGN`: the checker as a command."""

import argparse
import signal
import sys

import ccm_proof
from ccm_core.internal import final_status, guard_streams, status_of
from ccm_proof._theorem import theorem


def main() -> int:
    parser = argparse.ArgumentParser(
        "python -m ccm_proof",
        description="Check the proof in a design, with no solver.",
        epilog="Exit status: 0 certified; 1 not certified; 2 bad input or lost output.",
    )
    parser.add_argument("design", metavar="DESIGN", help="a design file")
    try:
        design = parser.parse_args().design
    except SystemExit as ending:
        return int(ending.code or 0)
    verdict = ccm_proof.verify(design)
    print(*theorem(verdict), sep="\n")
    return 0 if verdict.certified else 1


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # end with no traceback
    guard_streams()
    sys.exit(final_status(status_of(main)))
