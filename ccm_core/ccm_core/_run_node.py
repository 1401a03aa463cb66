"""`python -m ccm_core._run_node MODULE`: runs a node, with no traceback on an early Ctrl-C."""

import signal
import sys
from importlib import import_module

from ccm_core._deadlines import failing_if_hung
from ccm_core._garbage_collection import collect_rarely

if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    collect_rarely()
    with failing_if_hung():
        module = import_module(sys.argv.pop(1))
    module.main()
