"""Large arrays whose memory is used again. The system takes longer to hand over a page's image than we to draw it."""

import math
import weakref
from collections import deque

import numpy as np
from numpy.typing import DTypeLike

_SPARES = 3


class Recycler:
    """Lends one kind of array, whose size seldom changes. One thread at a time may ask; any may drop an array."""

    def __init__(self, dtype: DTypeLike) -> None:
        self._dtype = np.dtype(dtype)
        self._spares: deque[np.ndarray] = deque(maxlen=_SPARES)

    def empty(self, *shape: int) -> np.ndarray:
        """An array with any values in it, whose memory comes back once it and all its views are gone."""
        size = math.prod(shape)
        memory = self._spares.pop() if self._spares else None
        if memory is None or len(memory) != size:
            memory = np.empty(size, self._dtype)
        # By way of a buffer, every view refers to `lent` and not to `memory`, so it lives as long as any of them.
        lent = np.frombuffer(memory.data, self._dtype)
        weakref.finalize(lent, self._spares.append, memory)
        return lent.reshape(shape)

    def clear(self) -> None:
        self._spares = deque(maxlen=_SPARES)
