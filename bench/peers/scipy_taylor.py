"""SciPy's expm_multiply, a Taylor series in substeps. It has no tolerance and always works to full precision."""

import platform

import numpy as np
import scipy
from mass import square, without_mass
from scipy.sparse.linalg import expm_multiply


def version(job):
    return f"{scipy.__version__}, NumPy {np.__version__}, Python {platform.python_version()}"


def solve(indptr, indices, data, v, t, job):
    B, w, restore = without_mass(square(indptr, indices, t * data), v, job)
    return restore(expm_multiply(B, w)), {}
