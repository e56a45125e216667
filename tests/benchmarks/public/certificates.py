"""How often the plain proof closes, what it costs, and what its check does."""

import sys
import warnings

import joblib
import numpy as np
import pandas as pd

import gsp
from gsp.formats.text.stp_writer import stored_text
from gsp.verification import checker
from gsp.verification.certificates import is_certified
from tests.benchmarks.measuring import process
from tests.benchmarks.sets import SETS, data

INSTANCES = "article-like", "edge", "large", "node", "steiner"
CLOSING = "matrices", "tsplib-3", "prizes", "pairs"
BOUNDED = "city-rings", "city-trees", "tsplib-2"
MOST_PLACES = 2500


def measure(folder, name, path):
    """One run with a certificate. Its first proof is what a run without one would have made."""
    warnings.simplefilter("ignore", gsp.InputWarning)
    instance = gsp.read(path, connectivity=SETS[name].connectivity)
    if instance.places and len(instance.nodes) > MOST_PLACES:
        return None
    limit = 60 if name in INSTANCES else 120
    result = gsp.solve(instance, time_limit=limit, certify=True)
    proofs = [point.seconds for point in result.trace if point.cost == point.lower_bound]
    files = folder / f"{name}-{path.name}.stp", folder / f"{name}-{path.name}.txt"
    files[0].write_text(stored_text(instance))
    files[1].write_bytes(result.certificate)
    seconds, megabytes = process(sys.executable, checker.__file__, *files)
    return {
        "set": name,
        "instance": instance.name,
        "first_proof": min(proofs, default=np.nan),
        "seconds": result.seconds,
        "certified": is_certified(result.cost, result.certified_bound),
        "gap": 100 * (1 - result.certified_bound / result.cost),
        "check_seconds": seconds,
        "check_mb": megabytes,
        "file_mb": len(result.certificate) / 1e6,
        "message": result.message,
    }


def figures(folder):
    rows = joblib.Parallel(-1, batch_size=1)(
        joblib.delayed(measure)(folder, name, path)
        for name in (*INSTANCES, *CLOSING, *BOUNDED)
        for path in sorted(data().glob(SETS[name].files))
    )
    runs = pd.DataFrame(filter(None, rows))
    runs.to_csv(folder / "runs.csv")
    count = runs.certified[runs.set.isin(INSTANCES)].sum()
    yield "instances certified", count, 64, count >= 64
    for name in CLOSING:
        proven = runs[(runs.set == name) & runs.first_proof.notna()]
        text = f"{proven.certified.sum()} of {len(proven)} proven"
        yield f"{name} certified", text, "four in five", proven.certified.mean() >= 0.8
    for name in BOUNDED:
        own = runs[runs.set == name]
        text = f"{own.certified.sum()} of {len(own)} closed, widest gap {own.gap.max():.3f} %"
        yield name, text, "0.5 %", own.gap.max() <= 0.5
    closed = runs[runs.certified]
    ratio = np.exp(np.log((closed.seconds + 1) / (closed.first_proof + 1)).mean())
    yield "time over that without, where it closes", f"{ratio:.2f}", 3, ratio <= 3
    for column, most in {"check_seconds": 30, "check_mb": 2000, "file_mb": 50}.items():
        yield f"most {column}", f"{runs[column].max():.1f}", most, runs[column].max() <= most
