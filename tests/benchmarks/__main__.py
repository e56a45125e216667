"""``python -m tests.benchmarks [PART]...`` prints each figure beside its target."""

import os
import shutil
import sys
from importlib import import_module

from runners.machine import provenance
from tests.benchmarks.measuring import OUTPUT, warm_up

# True: the part needs the reference data, and lies in public/
PARTS = {
    "peers": True,
    "quality": True,
    "general": True,
    "real": True,
    "matrices": True,
    "certificates": True,
    "parts": True,
    "techniques": True,
    "trees": True,
    "cities": True,
    "prizes": True,
    "survival": True,
    "stages": True,
    "threads": True,
    "proofs": True,
    "nights": True,
    "simulation": True,
    "cliffs": False,
    "scale": False,
    "limits": False,
    "runner": False,
    "files": False,
    "maps": False,
    "article": False,
}


def main(parts):
    if unknown := set(parts) - set(PARTS):
        sys.exit(f"There is no part {unknown.pop()}. Choose from: {', '.join(PARTS)}.")
    print("{cpu}; gsp-solver {version}, {libraries}".format(**provenance()))
    warm_up()
    for part in parts:
        if PARTS[part] and not os.environ.get("GSP_REFERENCE_DATA"):
            print(f"\n{part}: skipped, because GSP_REFERENCE_DATA is unset")
            continue
        print(f"\n{part}", flush=True)
        shutil.rmtree(OUTPUT / part, ignore_errors=True)  # stored runs would be taken as done
        (OUTPUT / part).mkdir(parents=True)
        module = import_module(f"tests.benchmarks.{'public.' * PARTS[part]}{part}")
        for name, measured, target, met in module.figures(OUTPUT / part):
            verdict = "" if met is None else f" [target {target}: {'met' if met else 'MISSED'}]"
            print(f"  {name}: {measured}{verdict}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:] or list(PARTS))
