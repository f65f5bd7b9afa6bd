import os
import subprocess

import pytest

from tests.store.crashes import Trial

pytestmark = pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals and limits")


@pytest.fixture(scope="module", params=["ingest", "quantify"])
def trial(request, tmp_path_factory):
    return Trial(tmp_path_factory.mktemp("trial"), request.param)


def commit_step(trial):
    return trial.steps.index(["os.rename", "manifest.json"])


@pytest.mark.parametrize(("offset", "state"), [(0, "old"), (1, "new")])
def test_killed_on_either_side_of_the_commit(trial, offset, state):
    assert trial.run("kill", commit_step(trial) + offset).returncode == -9
    assert trial.verify() == state


def test_an_interrupted_batch_resumes(trial, caplog):
    filled = [step for step, (event, name) in enumerate(trial.steps) if event == "os.rename"]
    trial.run("kill", filled[1])  # one task is done, and the second nearly
    done = [path for path in (trial.store / "cache").iterdir() if path.suffix != ".tmp"]
    assert len(done) == 1
    assert trial.verify() == "old"
    assert trial.verb != "ingest" or "Resuming: 1 of 4 files" in caplog.text


def test_a_full_disk_is_a_clear_error(trial):
    import resource

    trial.reset()
    result = subprocess.run(
        trial.command(),
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000)),
    )
    assert result.returncode == 1
    assert "Free some disk space" in result.stderr
    assert trial.verify() == "old"
