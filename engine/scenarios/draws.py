"""Random numbers that belong to a path, whatever other paths are drawn and however long they run."""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from adequa.engine.arrays import Floats


def uniforms(seed: int, paths: Sequence[int], steps: int, width: int, stream: int = 0) -> Floats:
    """Draws [path, step, width] strictly between 0 and 1, from a Philox stream keyed by seed and path.

    The raw bits are used because numpy keeps them, unlike its distributions, the same between releases.
    Each `stream` starts 2^192 draws after the last, so two never meet.
    """
    bits = np.empty((len(paths), steps * width), dtype=np.uint64)
    for row, path in enumerate(paths):
        key = np.array([seed, path], dtype=np.uint64)
        bits[row] = np.random.Philox(counter=[0, 0, 0, stream], key=key).random_raw(steps * width)
    return (((bits >> np.uint64(12)) + 0.5) * 2.0**-52).reshape(len(paths), steps, width)


def normals(seed: int, paths: Sequence[int], steps: int, width: int, stream: int = 0) -> Floats:
    """Independent standard normal draws [path, step, width]."""
    return np.asarray(ndtri(uniforms(seed, paths, steps, width, stream)))
