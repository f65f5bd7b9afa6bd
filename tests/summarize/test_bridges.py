"""Plexes, batches and replicates, on simulated studies in which each run has its own response."""

import numpy as np
import pytest
from numpy import nan
from numpy.testing import assert_allclose

from tests.summarize.studies import by_sample, centred, design, simulate, summary_of

METHODS = ["weighted", "mean", "multiq", "median-polish", "maxlfq"]


def in_blocks(truth, block, sd=0.0, response_sd=2.0):
    """Five ions of each protein, with a level of their own in each block."""
    rng = np.random.default_rng(1)
    matrix, protein = simulate(rng, np.atleast_2d(truth), ions=5, sd=sd)
    return matrix + rng.normal(0, response_sd, (len(matrix), max(block) + 1))[:, block], protein


def isobaric(plex, **given):
    return design(len(plex), plex=plex, is_isobaric=np.ones(len(plex)), **given)


@pytest.mark.parametrize("method", METHODS)
def test_references_join_plexes_that_differ_in_truth_and_share_no_ion(method):
    truth, plex = np.array([0, 1, 2, 0, 4, 5.0]), [1, 1, 1, 2, 2, 2]
    matrix, _ = in_blocks(truth, plex)
    matrix[:2, :3] = matrix[2:, 3:] = nan
    summary = summary_of(matrix, assays=isobaric(plex, is_reference=truth == 0), method=method)
    assert_allclose(centred(by_sample(summary)[0]), centred(truth), atol=1e-6)
    assert not (summary.by_sample["is_adrift"] | summary.by_sample["lacks_reference"]).any()


@pytest.mark.parametrize("method", METHODS)
def test_plexes_without_references_get_equal_means(method):
    plex = [1, 1, 1, 2, 2, 2]
    matrix, _ = in_blocks(np.array([0, 1, 2, 7, 5, 6.0]), plex)
    summary = summary_of(matrix, assays=isobaric(plex), method=method)
    assert_allclose(centred(by_sample(summary)[0]), [-1, 0, 1, 1, -1, 0], atol=1e-6)


def test_a_plex_whose_reference_lacks_the_protein_is_flagged():
    plex = [1, 1, 1, 2, 2, 2, 3, 3, 3]
    matrix, _ = in_blocks(np.array([0, 1, 2.0] * 3), plex)
    matrix[:, [3, 6, 7]] = nan
    summary = summary_of(matrix, assays=isobaric(plex, is_reference=[1, 0, 0] * 3))
    assert summary.by_sample["lacks_reference"].tolist() == [0, 0, 0, 1, 1, 1]
    assert summary.by_sample["is_adrift"].tolist() == [0, 0, 0, 0, 0, 1]


def test_ion_values_of_joined_plexes_follow_the_protein():
    truth, plex = np.array([0, 1, 2, 0, 4, 5.0]), [1, 1, 1, 2, 2, 2]
    summary = summary_of(*in_blocks(truth, plex), isobaric(plex, is_reference=truth == 0))
    cells, values = summary.by_cell, np.empty((5, 6))
    values[cells["ion"], cells["assay"]] = cells["log2"]
    assert_allclose(centred(values), np.tile(centred(truth), (5, 1)), atol=1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_a_sample_in_two_runs_links_them_through_a_label_swap(method):
    truth, sample, plex = np.array([0, 1, 3.0]), [0, 1, 2, 0], [1, 1, 2, 2]
    summary = summary_of(
        *in_blocks(truth[sample], plex), design(4, sample=sample, plex=plex), method=method
    )
    assert_allclose(centred(by_sample(summary)[0]), centred(truth), atol=1e-6)
    assert summary.by_sample["n_replicates"].tolist() == [2, 1, 1]
    assert summary.by_sample["n_ions"].tolist() == [5, 5, 5]


@pytest.mark.parametrize("block", ["plex", "batch"])
def test_ratios_keep_their_precision_within_runs_and_exist_between_them(block):
    blocks = np.repeat([1, 2], 4)
    truth = np.tile([0, 1, 0, 1, 3, 4, 3, 4.0], (50, 1))
    matrix, protein = in_blocks(truth, blocks, sd=0.03, response_sd=0.7)
    matrix[np.random.default_rng(2).random(matrix.shape) < 0.15] = nan
    errors = by_sample(summary_of(matrix, protein, design(8, **{block: blocks}))) - truth
    assert np.nanstd(errors[:, 1] - errors[:, 0]) < 0.04
    assert abs(np.nanmean(errors[:, 4] - errors[:, 0])) < 0.2


def test_each_channel_of_each_plex_is_normalised():
    plex, loading = [1, 1, 1, 2, 2, 2], np.array([0, 0.5, -0.4, 1, 0, 0.3])
    matrix, protein = in_blocks(np.tile(loading, (100, 1)), plex, sd=0.05)
    for how in ("mode", "gaussian"):
        assays = isobaric(plex, is_reference=[1, 0, 0] * 2)
        abundances = by_sample(summary_of(matrix, protein, assays, normalize=how))
        assert_allclose(centred(abundances).mean(axis=0), 0, atol=0.015)
