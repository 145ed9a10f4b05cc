import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def shared():
    """The folder of real networks, which a user's checkout does not have."""
    folder = Path(os.environ.get("SWEEP_SHARED", Path(__file__).parents[2] / "shared"))
    if not (folder / "data").is_dir():
        pytest.skip(f"no real networks in {folder}; set SWEEP_SHARED to their folder")
    return folder.resolve()
