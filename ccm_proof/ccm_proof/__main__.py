"""`python -m ccm_proof DESIGN`: the checker as a command."""

import argparse
import signal
import sys

import ccm_proof
from ccm_core import CcmError
from ccm_proof._verdict import summary


def main() -> int:
    parser = argparse.ArgumentParser(
        "python -m ccm_proof",
        description="Check the proof in a design, with no solver.",
        epilog="Exit status: 0 certified; 1 not certified; 2 bad input.",
    )
    parser.add_argument("design", metavar="DESIGN", help="a design file")
    try:
        verdict = ccm_proof.verify(parser.parse_args().design)
    except CcmError as error:
        print(f"error: {error}", file=sys.stderr)
        return error.exit_status
    except MemoryError:
        print("error: out of memory", file=sys.stderr)
        return 1
    print(summary(verdict), *verdict.notes, sep="\n")
    return 0 if verdict.certified else 1


if __name__ == "__main__":
    for number in (signal.SIGINT, signal.SIGPIPE):  # end with no traceback
        signal.signal(number, signal.SIG_DFL)
    sys.exit(main())
