from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")

# These take minutes. Begun last, each would keep one process busy after the others have finished.
LONGEST = ("tests/lims/stations/test_faults.py", "tests/journeys/", "tests/lims/hosting/", "tests/lims/api/")


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: [item.nodeid.startswith(path) for path in LONGEST], reverse=True)


@pytest.fixture(scope="session")
def shared():
    """Standards, cases and real cycler files that others measured. They lie beside the checkout, never in it."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("the shared material is not beside this checkout")
    return folder
