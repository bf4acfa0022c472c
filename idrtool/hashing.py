"""Fixed pseudo-random numbers, for choices that must be arbitrary and yet never change."""

import numpy as np
from numpy.typing import NDArray

from idrtool.arrays import Ints


def scramble(values: Ints | NDArray[np.uint64]) -> NDArray[np.uint64]:
    """The SplitMix64 hash of each integer. Unlike a generator, it is the same in every numpy."""
    mixed = values.astype(np.uint64)
    mixed += np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        mixed ^= mixed >> np.uint64(shift)
        mixed *= np.uint64(factor)
    mixed ^= mixed >> np.uint64(31)
    return mixed
