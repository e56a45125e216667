import gc
import os
import signal
from pathlib import Path

import hypothesis
import pytest

hypothesis.settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(hypothesis.HealthCheck),
)
hypothesis.settings.load_profile("seeded")
# A background shell ignores SIGINT, which children inherit, and the tests of Ctrl-C need the usual
# handler.
signal.signal(signal.SIGINT, signal.default_int_handler)
gc.set_threshold(200_000)  # Numba keeps many objects, which each collection goes through
pytest.register_assert_rewrite("tests.support")


@pytest.fixture(scope="session")
def reference_data():
    folder = os.environ.get("GSP_REFERENCE_DATA")
    if not folder:
        pytest.skip("GSP_REFERENCE_DATA is unset")
    return Path(folder).resolve()
