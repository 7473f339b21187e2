"""Samples to one stored MED block."""

import struct
import zlib
from dataclasses import dataclass

import numpy as np

from medio.codecs import med_blocks, med_encode
from medio.codecs.med_values import MBE, PRED2, RED2, VDS
from medio.codecs.status import MINUS_INFINITY, PLUS_INFINITY
from medio.errors import UnsupportedError
from medio.med import block_cipher
from medio.storage import crypto
from medio.storage.fields import PAD, padded

_HEADER = struct.Struct("<IqiIIHHIHHHHI")  # From the flags on.
_CODECS = {"PRED2": PRED2, "RED2": RED2, "MBE": MBE}
_VDS_BITS = {MBE: 4, RED2: 8, PRED2: 16}
_SEARCH_STEPS = 14


@dataclass(frozen=True)
class Compression:
    """Lossless unless one of `scale`, `target_ratio` and `target_residual` is set, or the codec is VDS.

    A block that holds NaN or an infinity is always stored without loss.
    """

    codec: str = "PRED2"  # PRED2, RED2, MBE or VDS
    fall_through: bool = True  # Use MBE for a block where that is smaller.
    derivative_level: int | None = 1  # 0 to 5, or None for the best of each block
    detrend: bool = False
    scale: float | None = None  # Divide by this: a sample moves by at most half of it.
    target_ratio: float | None = None  # The least scale that gives this block size over 4 bytes a sample.
    target_residual: float | None = None  # The greatest scale with this mean |error| over mean |deviation|.
    vds_tolerance: float = 5.0  # The most that VDS moves a sample, in counts.

    @property
    def is_lossless(self) -> bool:
        return self.codec != "VDS" and not (self.scale or self.target_ratio or self.target_residual)

    def __post_init__(self) -> None:
        losses = [loss for loss in (self.scale, self.target_ratio, self.target_residual) if loss is not None]
        if self.codec not in (*_CODECS, "VDS"):
            raise UnsupportedError(f"The codec must be PRED2, RED2, MBE or VDS, not “{self.codec}”.")
        if self.derivative_level not in (None, *range(6)):
            raise UnsupportedError("The derivative level must be 0 to 5, or None for the best.")
        if len(losses) > (self.codec != "VDS") or not all(0 < loss < 1e9 for loss in losses) or (self.scale or 1) < 1:
            raise UnsupportedError(
                "Choose at most one of VDS, a scale of 1 or more, a target ratio and a target residual."
            )
        if not self.vds_tolerance >= 0:
            raise UnsupportedError("The VDS tolerance cannot be negative.")


@dataclass(frozen=True)
class Payload:
    codec: int
    model_bytes: int
    data: bytes  # The model, then the coded values.
    coded_bytes: int = 0
    parameter_flags: int = 0
    parameters: bytes = b""


def _lossless(samples: np.ndarray, codec: int, level: int | None, fall_through: bool) -> Payload:
    if level is None:
        return min(
            (_lossless(samples, codec, each, fall_through) for each in range(4)), key=lambda made: len(made.data)
        )
    values, level = med_encode.take_differences(samples, level)
    out = np.empty(med_encode.room_for(len(values)), np.uint8)
    made = []
    if codec != MBE:
        model, size, coded = med_encode.encode_range(values, level, codec == PRED2, out)
        made.append(Payload(codec, model, out[:size].tobytes(), coded))
    if codec == MBE or fall_through:
        for source, order in ((values, level), (samples, 0)):  # Differences of white noise are wider than it.
            model, size = med_encode.encode_mbe(source, order, out)
            made.append(Payload(MBE, model, out[:size].tobytes()))
    return min(made, key=lambda payload: len(payload.data))


def _vds(samples: np.ndarray, tolerance: float) -> Payload:
    times = med_encode.choose_anchors(samples, tolerance)
    amplitudes, places = _lossless(samples[times], PRED2, 1, True), _lossless(times, RED2, 1, True)
    first = padded(amplitudes.data, 4)
    codecs = _VDS_BITS[amplitudes.codec] | _VDS_BITS[places.codec] << 5
    model = struct.pack("<IIHHI", len(times), len(first), amplitudes.model_bytes, places.model_bytes, codecs)
    return Payload(VDS, len(model), model + first + places.data, max(amplitudes.coded_bytes, places.coded_bytes))


def _rounded(values: np.ndarray) -> np.ndarray:
    return np.trunc(values + np.where(values >= 0, 0.5, -0.5))


def _detrended(samples: np.ndarray) -> tuple[np.ndarray, bytes] | None:
    """The samples less their line, and its parameters. None if the decoder would not restore them exactly."""
    steps = np.arange(len(samples)) - (len(samples) - 1) / 2
    gradient = float(np.float32(steps @ samples / (steps @ steps)))
    intercept = round(samples.mean() - gradient * (len(samples) + 1) / 2)
    trend = np.cumsum(np.concatenate([[intercept], np.full(len(samples), gradient)]))[1:]
    rest = _rounded(samples - trend)
    rest += samples - _rounded(rest + trend)
    if max(abs(intercept), np.abs(rest).max()) >= PLUS_INFINITY or (_rounded(rest + trend) != samples).any():
        return None
    return rest.astype(np.int32), struct.pack("<if", intercept, gradient)


def payload_of(samples: np.ndarray, how: Compression) -> Payload:
    codec = _CODECS.get(how.codec, PRED2)

    def scaled(values: np.ndarray, scale: float) -> Payload:
        values = values if scale == 1 else _rounded(values / scale).astype(np.int32)
        return _lossless(values, codec, how.derivative_level, how.fall_through)

    plain = not how.detrend and how.codec != "VDS" and not (how.scale or how.target_ratio or how.target_residual)
    if plain or len(samples) < 3 or samples.min() <= MINUS_INFINITY or samples.max() == PLUS_INFINITY:
        return scaled(samples, 1)
    if how.codec == "VDS":  # No detrending: the reference decoder would not add the trend back.
        lossy, exact = _vds(samples, how.vds_tolerance), scaled(samples, 1)
        return exact if how.fall_through and len(exact.data) <= len(lossy.data) else lossy
    values, parameters = (how.detrend and _detrended(samples)) or (samples, b"")
    flags = med_blocks.INTERCEPT | med_blocks.GRADIENT if parameters else 0
    scale = float(np.float32(how.scale or 1))
    if how.target_ratio or how.target_residual:
        deviation = float(np.abs(samples - samples.mean()).mean())

        def is_too_fine(scale: float) -> bool:
            if how.target_ratio:
                return med_blocks.HEADER_BYTES + 16 + len(scaled(values, scale).data) > how.target_ratio * 4 * len(
                    values
                )
            error = np.abs(_rounded(_rounded(values / scale) * scale) - values).mean()
            return bool(error <= (how.target_residual or 0) * deviation)

        fine, coarse = 1.0, max(1.0, float(np.float32(np.ptp(values.astype(np.int64)))))
        for _ in range(_SEARCH_STEPS if is_too_fine(1) else 0):
            middle = float(np.float32((fine * coarse) ** 0.5))
            fine, coarse = (middle, coarse) if is_too_fine(middle) else (fine, middle)
        scale = coarse if how.target_ratio and is_too_fine(1) else fine
    if scale != 1:
        flags, parameters = flags | med_blocks.AMPLITUDE_SCALE, parameters + struct.pack("<f", scale)
    made = scaled(values, scale)
    return Payload(made.codec, made.model_bytes, made.data, made.coded_bytes, flags, parameters)


def assemble(
    payload: Payload, count: int, time: int, acquisition_number: int, follows_gap: bool, key: bytes | None, level: int
) -> bytes:
    """A whole block. A key of 32 bytes selects the scheme of MED 1.1."""
    flags = payload.codec | (med_blocks.DISCONTINUITY if follows_gap else 0)
    stealing = key is not None and len(key) == 32
    if key:
        by_level = med_blocks.ENCRYPTED_LEVEL_2 if level == 2 else med_blocks.ENCRYPTED_LEVEL_1
        flags |= med_blocks.ENCRYPTED_AT_FILE_LEVEL if stealing else by_level
    header_bytes = med_blocks.HEADER_BYTES + len(payload.parameters) + payload.model_bytes
    size = med_blocks.HEADER_BYTES + len(payload.parameters) + len(payload.data)
    # Whole cipher units leave no tail, which the stable reference library would misread.
    padding = -size % (16 if key and not stealing else 8)
    sizes = (payload.parameter_flags, len(payload.parameters), 0, 0, payload.model_bytes, header_bytes)
    block = bytes(12) + _HEADER.pack(flags, time, acquisition_number, size + padding, count, 0, 0, *sizes)
    block += payload.parameters + payload.data + PAD * padding
    if key:
        start = block_cipher.CLEAR_BYTES
        stop = start + block_cipher.encrypted_span("stealing" if stealing else "whole", block, header_bytes)
        block = block[:start] + crypto.encrypt(key, block[start:stop]) + block[stop:]
    return struct.pack("<QI", med_blocks.MARKER, zlib.crc32(block[12:])) + block[12:]
