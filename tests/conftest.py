import os
from pathlib import Path

import pytest

pytest.register_assert_rewrite("tests.support")


@pytest.fixture(scope="session")
def reference_data():
    folder = os.environ.get("GSP_REFERENCE_DATA")
    if not folder:
        pytest.skip("GSP_REFERENCE_DATA is unset")
    return Path(folder).resolve()
