"""What `gsp prove` closes in a quarter of an hour, of the smallest instances that `auto` leaves."""

import json
from pathlib import Path

from tests.benchmarks.public.proofs import started
from tests.benchmarks.sets import data

SECONDS = 900
INSTANCES = {
    "real/tsplib-2/pr439.tsp.gz": ["--connectivity", "2"],
    "real/tsplib-3/a280.tsp.gz": ["--connectivity", "3"],
    "real/city-rings/t3-099-all-edge.stp.gz": [],
}


def figures(folder):
    for file, options in INSTANCES.items():
        name = Path(file).name.partition(".")[0]
        given = data() / file, *options, "--time-limit", SECONDS
        started(folder / f"{name}.json", "prove", *given, "--folder", folder / name).wait()
        result = json.loads((folder / f"{name}.json").read_text())
        line = "{status} at {cost:.12g}, bound {lower_bound:.12g}, {branch_nodes} nodes"
        yield name, f"{line.format(**result)}, {result['seconds']:.0f} s", None, None
