"""Calls LEMON's minimum-cost flow through pylmcf, which holds the GIL until it is done.

A long call would freeze a window and could not be cancelled, so it gets a process of its own. That
is a plain Python: `multiprocessing` would run a script without a main guard again, and may not
start from a dask worker.
"""

import pickle
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryFile

import numpy as np

from ..runtime import Runtime

POLL_SECONDS = 0.05
"""Progress is reported this often during the wait, which is when Cancel takes effect."""

_PROGRAM = """
import pickle, sys
sys.path[:] = pickle.load(sys.stdin.buffer)
from pylmcf.pylmcf_cpp import lmcf_capacity_scaling
pickle.dump(lmcf_capacity_scaling(*pickle.load(sys.stdin.buffer)), sys.stdout.buffer)
"""


def solve(*network: np.ndarray) -> np.ndarray:
    """Return each arc's flow, given the nodes' supply and the arcs' ends, capacities and costs."""
    from pylmcf.pylmcf_cpp import lmcf_capacity_scaling

    return np.asarray(lmcf_capacity_scaling(*network))


def solve_in_subprocess(*network: np.ndarray, runtime: Runtime) -> np.ndarray:
    """Do as `solve` in another process, or here if Python is part of some other program."""
    if not Path(sys.executable or "").name.lower().startswith("python"):
        return solve(*network)
    with TemporaryFile() as given, TemporaryFile() as found:
        pickle.dump(sys.path, given)
        pickle.dump(network, given)
        given.seek(0)
        with subprocess.Popen(
            [sys.executable, "-P", "-c", _PROGRAM],
            stdin=given,
            stdout=found,
            stderr=subprocess.DEVNULL,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        ) as child:
            try:
                while child.poll() is None:
                    runtime.report(0)
                    with suppress(subprocess.TimeoutExpired):
                        child.wait(POLL_SECONDS)
            finally:
                child.kill()
        found.seek(0)
        # A failure is repeated here, where it raises its own error.
        return solve(*network) if child.returncode else np.asarray(pickle.load(found))
