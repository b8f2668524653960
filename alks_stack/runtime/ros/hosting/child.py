"""`child PARENT MODULE ...` runs a module that the kernel ends when its parent does.

That holds even if the parent is killed outright, and even if the child is frozen by then.
"""

import ctypes
import os
import runpy
import signal
import sys
from contextlib import suppress

_PR_SET_PDEATHSIG = 1

if __name__ == "__main__":
    parent, sys.argv = int(sys.argv[1]), sys.argv[2:]
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL), 0, 0, 0)
    if os.getppid() == parent:
        with suppress(KeyboardInterrupt):  # Ctrl-C may come while it is still importing
            runpy.run_module(sys.argv[0], run_name="__main__", alter_sys=True)
