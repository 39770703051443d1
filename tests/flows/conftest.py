import pytest

from undercount_flows.environment import prefect_environment


@pytest.fixture(scope="module", autouse=True)
def private_prefect():
    """Tests that import Prefect into this process must not report usage or touch the home."""
    with prefect_environment():
        yield
