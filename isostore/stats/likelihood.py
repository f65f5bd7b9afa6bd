"""Maximum likelihood for a few parameters of many independent observations.

Importing `scipy.optimize` takes longer than all such fits of a study.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from isostore.numerics import Floats

Likelihood = Callable[[Floats], tuple[Floats, Floats]]
"""Takes the parameters. Gives each observation's log likelihood, and a row of its derivatives."""

MAX_ITERATIONS = 100
MAX_STEP = 2.0
STEP_LENGTHS = 0.5 ** np.arange(12)
TOLERANCE = 1e-4
"""The search stops once a step promises less than this gain in log likelihood."""


def maximise(likelihood: Likelihood, start: Floats, prior_sd: Floats) -> Floats:
    """The likeliest parameters, under independent normal priors about `start`.

    The method is BFGS, with the outer product of the derivatives as the first curvature.
    """
    precision = prior_sd**-2.0

    def evaluate(parameters: Floats) -> tuple[float, Floats, Floats]:
        logs, scores = likelihood(parameters)
        pull = precision * (parameters - start)
        return logs.sum() - pull @ (parameters - start) / 2, scores.sum(axis=0) - pull, scores

    parameters = start
    height, slope, scores = evaluate(start)
    curvature = scores.T @ scores + np.diag(precision + TOLERANCE)
    for _ in range(MAX_ITERATIONS):
        direction = np.linalg.solve(curvature, slope)
        if not direction @ slope > TOLERANCE:
            break
        direction /= max(np.abs(direction).max() / MAX_STEP, 1)
        for step in STEP_LENGTHS[:, None] * direction:
            new_height, new_slope, _ = evaluate(parameters + step)
            if new_height > height:
                break
        else:
            break
        change, expected = slope - new_slope, curvature @ step
        if change @ step > 0:
            curvature += np.outer(change, change) / (change @ step)
            curvature -= np.outer(expected, expected) / (expected @ step)
        parameters, height, slope = parameters + step, new_height, new_slope
    return parameters
