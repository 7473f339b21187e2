"""Reflected CRC-32, eight bytes a step, for MED's polynomial (zlib's) and MEF's (Koopman's)."""

import numpy as np

from medio.codecs.jit import i64, kernel, shift_right, u8, u32


def _tables(polynomial: int) -> np.ndarray:
    """A table for each of the eight bytes of a step."""
    tables = np.empty((8, 256), np.uint32)
    register = np.arange(256, dtype=np.uint32)
    for table in tables:
        for _ in range(8):
            register = (register >> 1) ^ ((register & 1) * np.uint32(polynomial))
        table[:] = register
    return tables


MED_TABLES = _tables(0xEDB88320)
MEF_TABLES = _tables(0xEB31D82E)


@kernel
def crc_register(tables: np.ndarray, data: np.ndarray, start: int, stop: int) -> int:
    """The register after `data[start:stop]`. MEF stores it as it is, MED inverted."""
    register = 0xFFFFFFFF
    while start + 8 <= stop:
        word = i64(data, start) ^ register
        register = 0
        for byte in range(8):
            register ^= u32(tables, (7 - byte) * 1024 + (shift_right(word, 8 * byte) & 255) * 4)
        start += 8
    for position in range(start, stop):
        register = (register >> 8) ^ u32(tables, ((register ^ u8(data, position)) & 255) * 4)
    return register


def mef_crc(data: bytes | bytearray | memoryview) -> int:
    """The checksum of some bytes, as MEF stores it."""
    return crc_register(MEF_TABLES, np.frombuffer(bytearray(data), np.uint8), 0, len(data))
