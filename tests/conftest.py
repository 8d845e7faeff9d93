import os
from pathlib import Path

import pytest
from hypothesis import settings

ROOT = Path(__file__).resolve().parent.parent

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def data():
    """The folder that holds data/ and reference/."""
    folder = (ROOT / os.environ.get("PHYLOEA_DATA", "../shared")).resolve()
    if not (folder / "data").is_dir():
        pytest.skip(f"no real alignments in {folder}; set PHYLOEA_DATA")
    return folder
