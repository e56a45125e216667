"""Python loads this at start-up when a test puts it on the path.

It makes a campaign's workers misbehave.

FAULTS maps a kind of fault to the seed that meets it. "slow" is a delay for every run, and "flaky"
names a file. "without" names techniques, so that a small proof has a tree to hand over.
"""

import ast
import ctypes
import os
import signal
import sys
import time
from pathlib import Path

if "runners.execution.worker" in " ".join(sys.orig_argv):
    from gsp.solvers import solving

    faults, solve = ast.literal_eval(os.environ["FAULTS"]), solving.carry_out

    def faulty(run, setting, seed):
        time.sleep(faults.get("slow", 0))
        if seed == faults.get("raises"):
            raise ZeroDivisionError("on purpose")
        if seed == faults.get("crashes"):
            ctypes.string_at(0)
        if seed == faults.get("killed"):
            os.kill(os.getpid(), signal.SIGKILL)
        while seed == faults.get("hangs"):  # a signal ends one sleep
            ctypes.PyDLL(None).sleep(3600)  # native code that keeps the interpreter's lock
        if seed == faults.get("hoards"):
            faults["hoard"] = b"x" * (900 << 20)
            time.sleep(3600)
        if "flaky" in faults and not Path(faults["flaky"]).exists():
            Path(faults["flaky"]).touch()
            os._exit(3)
        return solve(run, setting, seed)

    solving.carry_out = faulty

    if "without" in faults:
        from gsp.solvers.runs.run import Run
        from gsp.solvers.slices import prover

        Run.uses = lambda _, name: name not in faults["without"]
        prover.ROOT_TREE_SECONDS = 0.0
