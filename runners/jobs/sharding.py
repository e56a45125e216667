"""Split runs into shares of about equal time."""

import heapq
import re

import numpy as np

from gsp.arrays import Array
from gsp.errors import InputError
from runners.plan import Plan

# A rough guess for runs without a time limit; only ratios matter.
SECONDS_PER_LINK_AND_TERMINAL = 1e-5


def split(plan: Plan, runs: Array, shares: int) -> Array:
    """Return the share of each run: longest first, each to the least loaded.

    Equally long runs are dealt one setting after the other, so each share gets a mix, and a slow
    machine hits all settings alike. It depends on the plan alone.
    """
    guesses = []
    for instance, setting in plan.cells:
        entry = plan.instances[instance]
        by_size = 1e-3 + SECONDS_PER_LINK_AND_TERMINAL * entry.links * entry.terminals
        guesses.append(plan.settings[setting]["time_limit"] or by_size)
    cells = runs // len(plan.seeds)
    seconds = np.array(guesses)[cells]
    settings = np.array(plan.cells)[cells, 1]
    loads = [(0.0, share) for share in range(min(shares, len(runs)))]
    share_of = np.zeros(len(runs), np.int32)
    for at in np.lexsort((settings, -seconds)):
        load, share_of[at] = loads[0]
        heapq.heapreplace(loads, (load + seconds[at], loads[0][1]))
    return share_of


def parse_shard(text: str) -> tuple[int, int]:
    """Return the share and the count of "I/N".

    N/N is 0/N, so schedulers may count from 0 or from 1.
    """
    found = re.fullmatch(r"(\d{1,9})/(\d{1,9})", text.strip())
    if not found or not int(found[1]) <= int(found[2]) > 0:
        raise InputError(f'--shard is "{text}". Write I/N with I from 1 to N, such as 3/8.')
    return int(found[1]) % int(found[2]), int(found[2])
