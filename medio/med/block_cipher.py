"""Encrypted MED blocks. Five schemes exist, and a block does not say which it uses."""

import struct
from collections.abc import Iterable, Sequence

import numpy as np

from medio import limits
from medio.blocks.table import BLOCK
from medio.codecs import med_blocks
from medio.codecs.med_values import MBE
from medio.codecs.status import CORRUPT, EXPLANATIONS, LOCKED, OK, SLACK, UNSUPPORTED
from medio.errors import DamagedError, PasswordError, UnsupportedError
from medio.storage import crypto

CLEAR_BYTES = 32
SCHEMES = ("chained", "whole", "keyed", "prefix", "stealing")


def flags_of(block: bytes) -> int:
    return struct.unpack_from("<I", block, 12)[0]


def level_of(flags: int, file_level: int) -> int:
    if flags & med_blocks.ENCRYPTED_LEVEL_2:
        return 2
    return 1 if flags & med_blocks.ENCRYPTED_LEVEL_1 else file_level


def encrypted_span(scheme: str, block: bytes, header_bytes: int) -> int:
    whole = len(block) - CLEAR_BYTES
    if scheme not in ("prefix", "stealing") or flags_of(block) & MBE or whole < 48:
        return whole
    span = max(header_bytes - 16, 32)
    return min(whole, span + -span % 16 if scheme == "prefix" else span)


def _unchain(tail: bytes) -> bytes:
    return crypto.xor(tail, (b"\xff" + tail)[:-1])


def decrypted(block: bytes, key: bytes, scheme: str, passes: int = 1) -> bytes:
    """The block as if it had been stored in clear, without a CRC."""
    body = block[CLEAR_BYTES:]
    if scheme == "keyed" and passes > 1:
        clear = _decrypt_repeated(body, key, passes)
    else:
        header_bytes = struct.unpack_from("<I", crypto.decrypt(key, body[:32]), 20)[0] if len(body) >= 48 else 0
        span = encrypted_span(scheme, block, header_bytes)
        units = span if scheme == "stealing" else span - span % 16
        tail = body[units:]
        if scheme in ("chained", "keyed"):
            tail = _unchain(crypto.xor(tail, key[: len(tail)]) if scheme == "keyed" else tail)
        clear = crypto.decrypt(key, body[:units]) + tail
    return block[:8] + struct.pack("<II", 0, flags_of(block) & ~med_blocks.ENCRYPTED) + block[16:CLEAR_BYTES] + clear


def _decrypt_repeated(body: bytes, key: bytes, passes: int) -> bytes:
    from medio.med import round_key_aes

    split = len(body) - len(body) % 16
    units, tail, round_keys = body[:split], body[split:], round_key_aes.expand(key)
    for _ in range(passes):
        units, tail = round_key_aes.decrypt(round_keys, units), _unchain(crypto.xor(tail, round_keys[: len(tail)]))
        round_keys = crypto.encrypt(key, round_keys)
    return units + tail


def decode_alone(block: bytes) -> tuple[int, np.ndarray]:
    """The status and samples of a block that has no index entry."""
    if len(block) < med_blocks.HEADER_BYTES:
        return CORRUPT, np.zeros(0, np.int32)
    entry = np.zeros(1, BLOCK)
    time, count = struct.unpack_from("<q8xI", block, 16)
    count = count if count <= limits.BLOCK_SAMPLES else 0  # Then the kernel finds the mismatch.
    entry["length"], entry["time"], entry["count"] = len(block), time, count
    samples = np.empty(count, np.int32)
    return int(med_blocks.decode(np.frombuffer(bytearray(block + bytes(SLACK)), np.uint8), entry, samples)[0]), samples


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
        if key is None or len(key) not in (16, 32):
            raise PasswordError("The block is encrypted. Give its key of 16 or 32 bytes.")
        repeats_well = passes == 1 or (1 < passes <= limits.CIPHER_PASSES and len(key) == 16)
        if scheme not in (None, *SCHEMES) or not repeats_well:
            raise UnsupportedError(f"Give one of {', '.join(SCHEMES)}, with 1 to {limits.CIPHER_PASSES} passes.")
        key, block = bytes(key), block[: struct.unpack_from("<I", block, 28)[0]]
        likely = ("stealing",) if len(key) == 32 else ("keyed",) if passes > 1 else SCHEMES
        scheme = scheme or narrow_schemes(likely, [(block, key)], passes)[0]
        status, samples = decode_alone(decrypted(block, key, scheme, passes))
        if status not in (OK, UNSUPPORTED):
            raise PasswordError("The block does not decode with that key and scheme. Check them.")
    if status != OK:
        cause = (
            "it states an impossible number of samples"
            if not len(samples) and status > LOCKED
            else EXPLANATIONS[status]
        )
        raise (UnsupportedError if status == UNSUPPORTED else DamagedError)(f"The block cannot be read: {cause}.")
    return samples
