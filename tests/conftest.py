import os
from pathlib import Path

import numpy as np
import pytest


@pytest.fixture(scope="session")
def real_data():
    folder = os.environ.get("CONNECTOBENCH_TEST_DATA")
    if not folder:
        pytest.skip("set CONNECTOBENCH_TEST_DATA to a folder of real EEG; see docs/development.md")
    return Path(folder).resolve()


@pytest.fixture
def rng():
    return np.random.default_rng(0)
