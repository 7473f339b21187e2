"""Encrypted MED blocks. Five schemes exist, and a block does not say which it uses."""

import struct
from collections.abc import Iterable, Sequence

import numpy as np

from medio import limits
from medio.blocks.table import BLOCK
from medio.codecs import med_blocks
from medio.codecs.med_values import MBE
from medio.codecs.status import CORRUPT, EXPLANATIONS, LOCKED, MISPLACED, OK, SLACK, UNSUPPORTED
from medio.errors import DamagedError, PasswordError, UnsupportedError
from medio.storage import crypto
from medio.storage.crypto import UNIT_BYTES

CLEAR_BYTES = 32  # A block's start is never encrypted.
LONG_KEY_BYTES = 32  # That of a stretched password, in MED 1.1.
# Places in a block's header.
_CRC_AT, _FLAGS_AT, _TIME_AT, _SIZE_AT, _HEADER_SIZE_AT = 8, 12, 16, 28, 52
_FIXED_FIELDS_BYTES = 2 * UNIT_BYTES  # The encrypted units that hold the rest of the fixed header.
_SHORTEST_PARTLY_ENCRYPTED = 3 * UNIT_BYTES
SCHEMES = ("chained", "whole", "keyed", "prefix", "stealing")


def flags_of(block: bytes) -> int:
    return struct.unpack_from("<I", block, _FLAGS_AT)[0]


def size_of(block: bytes) -> int:
    """The size that a block's header states."""
    return struct.unpack_from("<I", block, _SIZE_AT)[0]


def level_of(flags: int, file_level: int) -> int:
    """The level of an encrypted block: that in its flags, or else its file's."""
    if flags & med_blocks.ENCRYPTED_LEVEL_2:
        return 2
    return 1 if flags & med_blocks.ENCRYPTED_LEVEL_1 else file_level


def encrypted_span(scheme: str, block: bytes, header_bytes: int) -> int:
    """How many bytes after the clear ones are encrypted. Two schemes leave range-coded values in clear."""
    whole = len(block) - CLEAR_BYTES
    if scheme not in ("prefix", "stealing") or flags_of(block) & MBE or whole < _SHORTEST_PARTLY_ENCRYPTED:
        return whole
    span = max(header_bytes - CLEAR_BYTES + UNIT_BYTES, _FIXED_FIELDS_BYTES)
    if scheme == "prefix":
        span += -span % UNIT_BYTES
    return min(whole, span)


def _unchain(tail: bytes) -> bytes:
    """The bytes after the last whole unit, each of which was stored XORed with the one before."""
    return crypto.xor(tail, (b"\xff" + tail)[:-1])


def decrypted(block: bytes, key: bytes, scheme: str, passes: int = 1) -> bytes:
    """The block as if it had been stored in clear, without a CRC."""
    if scheme == "keyed" and passes > 1:
        clear = _decrypt_repeated(block[CLEAR_BYTES:], key, passes)
    else:
        clear = _decrypt_once(block, key, scheme)
    crc_and_flags = struct.pack("<II", 0, flags_of(block) & ~med_blocks.ENCRYPTED)
    return block[:_CRC_AT] + crc_and_flags + block[_TIME_AT:CLEAR_BYTES] + clear


def _decrypt_once(block: bytes, key: bytes, scheme: str) -> bytes:
    body = block[CLEAR_BYTES:]
    header_bytes = 0
    if len(body) >= _SHORTEST_PARTLY_ENCRYPTED:
        fixed_fields = crypto.decrypt(key, body[:_FIXED_FIELDS_BYTES])
        (header_bytes,) = struct.unpack_from("<I", fixed_fields, _HEADER_SIZE_AT - CLEAR_BYTES)
    span = encrypted_span(scheme, block, header_bytes)
    split = span if scheme == "stealing" else span - span % UNIT_BYTES
    tail = body[split:]
    if scheme == "keyed":
        tail = crypto.xor(tail, key[: len(tail)])
    if scheme in ("chained", "keyed"):
        tail = _unchain(tail)
    return crypto.decrypt(key, body[:split]) + tail


def _decrypt_repeated(body: bytes, key: bytes, passes: int) -> bytes:
    from medio.med import round_key_aes  # It builds its tables as it is imported, and is seldom needed.

    split = len(body) - len(body) % UNIT_BYTES
    units, tail = body[:split], body[split:]
    round_keys = round_key_aes.expand(key)
    for _ in range(passes):
        units = round_key_aes.decrypt(round_keys, units)
        tail = _unchain(crypto.xor(tail, round_keys[: len(tail)]))
        round_keys = crypto.encrypt(key, round_keys)
    return units + tail


def decode_alone(block: bytes) -> tuple[int, np.ndarray]:
    """The status and samples of a block that has no index entry."""
    if len(block) < med_blocks.HEADER_BYTES:
        return CORRUPT, np.zeros(0, np.int32)
    entry = np.zeros(1, BLOCK)
    time, count = struct.unpack_from("<q8xI", block, _TIME_AT)
    count = count if count <= limits.BLOCK_SAMPLES else 0  # Then the kernel finds the mismatch.
    entry["length"], entry["time"], entry["count"] = len(block), time, count
    samples = np.empty(count, np.int32)
    data = np.frombuffer(bytearray(block + bytes(SLACK)), np.uint8)
    (status,) = med_blocks.decode(data, entry, samples)
    return int(status), samples


def narrow_schemes(schemes: Sequence[str], blocks: Iterable[tuple[bytes, bytes]], passes: int = 1) -> list[str]:
    """Those of `schemes` under which the blocks, each with its key, pass the decoder's checks."""
    remaining = list(schemes)
    for block, key in blocks:
        if len(remaining) == 1:
            break
        readings = {scheme: decrypted(block, key, scheme, passes) for scheme in remaining}
        if len(set(readings.values())) > 1:
            remaining = [scheme for scheme in remaining if decode_alone(readings[scheme])[0] == OK] or remaining
    return remaining


def decode_block(block: bytes, key: bytes | None = None, scheme: str | None = None, passes: int = 1) -> np.ndarray:
    """One stored block to int32 samples. With no `scheme`, those that suit the key are tried."""
    block = bytes(block)
    status, samples = decode_alone(block)
    if status == LOCKED:
        status, samples = _decode_encrypted(block[: size_of(block)], key, scheme, passes)
    if status == OK:
        return samples
    has_impossible_count = status == MISPLACED and not len(samples)
    cause = "it states an impossible number of samples" if has_impossible_count else EXPLANATIONS[status]
    error_type = UnsupportedError if status == UNSUPPORTED else DamagedError
    raise error_type(f"The block cannot be read: {cause}.")


def _decode_encrypted(block: bytes, key: bytes | None, scheme: str | None, passes: int) -> tuple[int, np.ndarray]:
    if key is None or len(key) not in (UNIT_BYTES, LONG_KEY_BYTES):
        raise PasswordError("The block is encrypted. Give its key of 16 or 32 bytes.")
    repeats_well = passes == 1 or (1 < passes <= limits.CIPHER_PASSES and len(key) == UNIT_BYTES)
    if scheme not in (None, *SCHEMES) or not repeats_well:
        raise UnsupportedError(f"Give one of {', '.join(SCHEMES)}, with 1 to {limits.CIPHER_PASSES} passes.")
    key = bytes(key)
    scheme = scheme or narrow_schemes(_schemes_that_suit(key, passes), [(block, key)], passes)[0]
    status, samples = decode_alone(decrypted(block, key, scheme, passes))
    if status not in (OK, UNSUPPORTED):
        raise PasswordError("The block does not decode with that key and scheme. Check them.")
    return status, samples


def _schemes_that_suit(key: bytes, passes: int) -> Sequence[str]:
    if len(key) == LONG_KEY_BYTES:
        return ("stealing",)
    return ("keyed",) if passes > 1 else SCHEMES
