"""A certificate as a second opinion on `auto`."""

import gsp
from gsp.errors import SolverError, listening
from gsp.verification.certificates import is_certified


def faults_of_certificate(instance, seed):
    """Return a line if the plain proof contradicts the first one, or does not close."""
    try:
        with listening(aloud=False):
            result = gsp.solve(instance, seed=seed, certify=True)
    except SolverError as error:
        return [f"{instance.name}: certificate: {error}"]
    if result.cost is None or is_certified(result.cost, result.certified_bound):
        return []
    return [f"{instance.name}: certified only {result.certified_bound!r} of {result.cost!r}"]
