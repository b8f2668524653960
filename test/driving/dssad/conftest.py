import pytest
from support.event_store import fill


@pytest.fixture
def store(tmp_path):
    """A vehicle's store with entries 1 to 10."""
    return fill(tmp_path / "car" / "dssad.db", range(1, 11))
