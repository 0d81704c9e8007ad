import os
from pathlib import Path

import pytest

# No test may reach a publisher. Those that download lift this, and point at a mirror on loopback.
os.environ["PVSUPPLY_OFFLINE"] = "1"
os.environ["no_proxy"] = "127.0.0.1"
os.environ.pop("PVSUPPLY_CACHE", None)


@pytest.fixture(scope="session")
def real_data():
    default = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("PVSUPPLY_TEST_DATA", default))
    if not folder.is_dir():
        pytest.skip("real input is absent: point PVSUPPLY_TEST_DATA at its folder")
    return folder.resolve()
