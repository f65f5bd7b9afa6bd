import pytest

import isostore
from tests.store.helpers import simulated_run


@pytest.fixture(scope="session")
def inputs(tmp_path_factory):
    """The mzML and pepXML of three small simulated runs, by run."""
    folder = tmp_path_factory.mktemp("inputs")
    return {name: simulated_run(folder, name, seed) for seed, name in enumerate("abc")}


@pytest.fixture
def store(tmp_path):
    """A store that does not exist yet."""
    return isostore.open(tmp_path / "store")
