import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# Tests run in parallel, where a BLAS thread pool per process only competes for the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The folder of public reference data, which is not part of the repository."""
    if not (SHARED / "reference").is_dir():
        pytest.skip("the public reference data (../shared) is not on this machine")
    return SHARED
