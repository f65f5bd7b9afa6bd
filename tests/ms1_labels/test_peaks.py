import numpy as np
import pyarrow as pa
import pytest

from isostore.udfs.centroid import centroid
from isostore.udfs.traces import crop_scans


def centroids(mz, intensity, is_centroid=False):
    found = centroid(pa.array([mz]), pa.array([intensity]), pa.array([is_centroid]))[0].as_py()
    return found["mz"], found["intensity"]


def bell(mz, centre, height, sigma=0.004):
    return height * np.exp(-0.5 * ((mz - centre) / sigma) ** 2)


@pytest.mark.parametrize("step", [0.0005, 0.003, 0.005])
def test_centroids_of_gaussians_are_exact_between_the_points(step):
    mz = np.arange(500, 501, step)
    found = centroids(mz, bell(mz, 500.2013, 7e5) + bell(mz, 500.7031, 300))
    assert found[0] == pytest.approx([500.2013, 500.7031], abs=1e-7)
    assert found[1] == pytest.approx([7e5, 300], rel=1e-6)


def test_a_valley_or_a_gap_parts_peaks_and_noise_does_not():
    mz = np.arange(500, 500.1, 0.0005)
    assert len(centroids(mz, bell(mz, 500.04, 100) + bell(mz, 500.056, 60))[0]) == 2
    noisy = bell(mz, 500.05, 100) * np.random.default_rng(1).normal(1, 0.04, len(mz))
    assert centroids(mz, noisy)[0] == pytest.approx([500.05], abs=2e-4)
    trimmed = [400.0, 400.01, 400.02, 402.0, 402.01, 402.02]
    assert centroids(trimmed, [5.0, 9, 5, 4, 5, 4])[0] == pytest.approx([400.01, 402.01])


def test_centroids_pass_through_without_their_zeros():
    assert centroids([1.0, 1.001, 1.002], [5.0, 0, 7], True) == ([1.0, 1.002], [5.0, 7])
    nothing = pa.array([None], pa.list_(pa.float64()))
    assert centroid(nothing, nothing, pa.array([None], pa.bool_()))[0]["mz"].as_py() == []


def test_cropping_equals_brute_force():
    random = np.random.default_rng(2)

    def scan(index):
        mz = np.sort(random.uniform(400, 402, random.integers(0, 300)))
        peaks = {"mz": mz.tolist(), "intensity": random.uniform(1, 9, len(mz)).tolist()}
        return {"spectrum_index": int(index), "rt_s": index / 2, **peaks}

    def target():
        start = int(random.integers(-2, 15))
        mz = random.uniform(400, 402, random.integers(0, 30)).tolist()
        return {"rt_start_s": start, "rt_end_s": start + random.uniform(-1, 5), "mz": mz}

    def cropped(scan, target, ppm):
        near = np.abs(np.divide.outer(scan["mz"], target["mz"]) - 1) <= ppm * 1e-6
        kept = {key: np.array(scan[key])[near.any(axis=1)].tolist() for key in ("mz", "intensity")}
        return scan | kept | {"floor": min(scan["intensity"], default=None)}

    rows = [([*map(scan, random.permutation(30))], [target() for _ in range(25)]) for _ in range(2)]
    found = crop_scans(*map(pa.array, zip(*rows, strict=True)), pa.array([20.0, 90.0]))
    for (scans, targets), ppm, traces in zip(rows, (20, 90), found.to_pylist(), strict=True):
        scans.sort(key=lambda scan: scan["rt_s"])
        assert traces == [
            [cropped(s, t, ppm) for s in scans if t["rt_start_s"] <= s["rt_s"] <= t["rt_end_s"]]
            for t in targets
        ]
