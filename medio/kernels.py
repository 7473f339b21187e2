"""For a program with compiled kernels of its own: decoding by block, and medio's cached compilers.

Importing this loads numba, which takes about half a second.
"""

from medio.blocks.segment import Part, Segment
from medio.codecs.jit import allocating_kernel, fusing_kernel, kernel, vector_kernel
from medio.codecs.status import LOCKED, MINUS_INFINITY, PLUS_INFINITY
from medio.samples import decode_together

__all__ = [
    "LOCKED",
    "MINUS_INFINITY",
    "PLUS_INFINITY",
    "Part",
    "Segment",
    "allocating_kernel",
    "decode_together",
    "fusing_kernel",
    "kernel",
    "vector_kernel",
]
