import pytest


@pytest.fixture(autouse=True, scope="module")
def few_pictures():
    """Those of single instances are all alike, and would take most of a report's time."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("runners.reporting.convergence.MOST_DRAWN", 1)
        patch.setattr("runners.reporting.sections.designs.MOST_DRAWN", 3)
        yield
