"""Uniformization for a Markov chain: exp(tA)v = Σ e^(−qt) (qt)ᵏ/k! · Pᵏv, with P = I + A/q and q the largest exit rate."""

import numpy as np
from mass import square
from scipy.linalg.blas import daxpy
from scipy.sparse import identity


def poisson_weights(mean, tolerance):
    """The first k that matters and the weights from there on. The tails that are left out sum to `tolerance`."""
    # Ten standard deviations from the mode, and a margin for small means, hold all that a double can show.
    mode, reach = int(mean), int(10 * np.sqrt(mean)) + 30
    below = np.cumprod(np.arange(mode, max(0, mode - reach), -1) / mean)
    above = np.cumprod(mean / np.arange(mode + 1, mode + reach))
    weights = np.concatenate([below[::-1], [1], above])
    weights /= weights.sum()
    left, right = (np.searchsorted(np.cumsum(side), tolerance / 2) for side in (weights, weights[::-1]))
    return mode - len(below) + left, weights[left : len(weights) - right]


def solve(indptr, indices, data, v, t, job):
    A = square(indptr, indices, data)
    rate = -A.diagonal().min()
    P = identity(len(v), format="csr") + A / rate
    first, weights = poisson_weights(rate * t, job["rtol"])
    for _ in range(first):
        v = P @ v
    y = weights[0] * v
    for weight in weights[1:]:
        v = P @ v
        y = daxpy(v, y, a=weight)
    return y, {"products": int(first) + len(weights) - 1}
