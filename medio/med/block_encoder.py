"""Samples to one stored MED block."""

import struct
import zlib
from dataclasses import dataclass, replace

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
_VDS_BITS = {MBE: 4, RED2: 8, PRED2: 16}  # For the codec of the amplitudes.
_VDS_TIMES_SHIFT = 5  # The same bits, so much higher, stand for the codec of the times.
_SEARCH_STEPS = 14
# A block's derivative level is how many times its samples are replaced by their differences before it is coded.
_ALLOWED_DERIVATIVE_LEVELS = (0, 1, 2, 3, 4, 5)
_DERIVATIVE_LEVELS_TO_TRY = (0, 1, 2, 3)  # When the caller asks for the best of each block.
_FEWEST_LOSSY_SAMPLES = 3
_PARAMETERS_AND_PADDING = 16  # The bytes that are allowed for these when a block's size is estimated.
_RAW_SAMPLE_BYTES = 4
_BLOCK_ALIGNMENT = 8
_MARKER_AND_CRC = struct.Struct("<QI")


@dataclass(frozen=True)
class Compression:
    """How the blocks of a new recording are coded.

    It is lossless unless one of `scale`, `target_ratio` and `target_residual` is set, or the codec is VDS.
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
        if self.derivative_level not in (None, *_ALLOWED_DERIVATIVE_LEVELS):
            raise UnsupportedError("The derivative level must be 0 to 5, or None for the best.")
        most_losses = 0 if self.codec == "VDS" else 1
        if len(losses) > most_losses or not all(0 < loss < 1e9 for loss in losses) or (self.scale or 1) < 1:
            raise UnsupportedError(
                "Choose at most one of VDS, a scale of 1 or more, a target ratio and a target residual."
            )
        if not self.vds_tolerance >= 0:
            raise UnsupportedError("The VDS tolerance cannot be negative.")


@dataclass(frozen=True)
class Payload:
    """A block's coded samples, before it has a header."""

    codec: int
    model_bytes: int
    data: bytes  # The model, then the coded values.
    coded_bytes: int = 0
    parameter_flags: int = 0
    parameters: bytes = b""


def _lossless(samples: np.ndarray, codec: int, level: int | None, fall_through: bool) -> Payload:
    if level is None:
        tried = [_lossless(samples, codec, each, fall_through) for each in _DERIVATIVE_LEVELS_TO_TRY]
        return min(tried, key=lambda payload: len(payload.data))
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
    codecs = _VDS_BITS[amplitudes.codec] | _VDS_BITS[places.codec] << _VDS_TIMES_SHIFT
    model = struct.pack("<IIHHI", len(times), len(first), amplitudes.model_bytes, places.model_bytes, codecs)
    return Payload(VDS, len(model), model + first + places.data, max(amplitudes.coded_bytes, places.coded_bytes))


def _rounded(values: np.ndarray) -> np.ndarray:
    """Values rounded with halves away from zero, as the decoder rounds them."""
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
    """One block's samples, coded."""
    is_plain = how.is_lossless and not how.detrend
    if is_plain or len(samples) < _FEWEST_LOSSY_SAMPLES or _has_special_codes(samples):
        return _scaled(samples, 1, how)
    if how.codec == "VDS":  # No detrending: the reference decoder would not add the trend back.
        lossy = _vds(samples, how.vds_tolerance)
        exact = _scaled(samples, 1, how)
        return exact if how.fall_through and len(exact.data) <= len(lossy.data) else lossy
    values = samples
    parameters = b""
    flags = 0
    if how.detrend and (detrended := _detrended(samples)):
        values, parameters = detrended
        flags = med_blocks.INTERCEPT | med_blocks.GRADIENT
    if how.target_ratio or how.target_residual:
        scale = _scale_for_target(samples, values, how)
    else:
        scale = float(np.float32(how.scale or 1))
    if scale != 1:
        flags |= med_blocks.AMPLITUDE_SCALE
        parameters += struct.pack("<f", scale)
    return replace(_scaled(values, scale, how), parameter_flags=flags, parameters=parameters)


def _has_special_codes(samples: np.ndarray) -> bool:
    return samples.min() <= MINUS_INFINITY or samples.max() == PLUS_INFINITY


def _scaled(values: np.ndarray, scale: float, how: Compression) -> Payload:
    if scale != 1:
        values = _rounded(values / scale).astype(np.int32)
    return _lossless(values, _CODECS.get(how.codec, PRED2), how.derivative_level, how.fall_through)


def _scale_for_target(samples: np.ndarray, values: np.ndarray, how: Compression) -> float:
    """The scale that meets the target ratio or residual, by bisection. `values` are the samples less any trend."""
    deviation = float(np.abs(samples - samples.mean()).mean())

    def is_too_fine(scale: float) -> bool:
        if how.target_ratio:
            size = med_blocks.HEADER_BYTES + _PARAMETERS_AND_PADDING + len(_scaled(values, scale, how).data)
            return size > how.target_ratio * _RAW_SAMPLE_BYTES * len(values)
        error = np.abs(_rounded(_rounded(values / scale) * scale) - values).mean()
        return bool(error <= (how.target_residual or 0) * deviation)

    if not is_too_fine(1):
        return 1.0
    fine = 1.0
    coarse = max(1.0, float(np.float32(np.ptp(values.astype(np.int64)))))
    for _ in range(_SEARCH_STEPS):
        middle = float(np.float32((fine * coarse) ** 0.5))
        if is_too_fine(middle):
            fine = middle
        else:
            coarse = middle
    return coarse if how.target_ratio else fine


def assemble(
    payload: Payload, count: int, time: int, acquisition_number: int, follows_gap: bool, key: bytes | None, level: int
) -> bytes:
    """A whole block. A key of 32 bytes selects the scheme of MED 1.1."""
    flags = payload.codec | (med_blocks.DISCONTINUITY if follows_gap else 0)
    stealing = key is not None and len(key) == block_cipher.LONG_KEY_BYTES
    if key:
        by_level = med_blocks.ENCRYPTED_LEVEL_2 if level == 2 else med_blocks.ENCRYPTED_LEVEL_1
        flags |= med_blocks.ENCRYPTED_AT_FILE_LEVEL if stealing else by_level
    header_bytes = med_blocks.HEADER_BYTES + len(payload.parameters) + payload.model_bytes
    size = med_blocks.HEADER_BYTES + len(payload.parameters) + len(payload.data)
    # Whole cipher units leave no tail, which the stable reference library would misread.
    padding = -size % (crypto.UNIT_BYTES if key and not stealing else _BLOCK_ALIGNMENT)
    sizes = (payload.parameter_flags, len(payload.parameters), 0, 0, payload.model_bytes, header_bytes)
    block = bytes(_MARKER_AND_CRC.size) + _HEADER.pack(
        flags, time, acquisition_number, size + padding, count, 0, 0, *sizes
    )
    block += payload.parameters + payload.data + PAD * padding
    if key:
        start = block_cipher.CLEAR_BYTES
        stop = start + block_cipher.encrypted_span("stealing" if stealing else "whole", block, header_bytes)
        block = block[:start] + crypto.encrypt(key, block[start:stop]) + block[stop:]
    checked = block[_MARKER_AND_CRC.size :]
    return _MARKER_AND_CRC.pack(med_blocks.MARKER, zlib.crc32(checked)) + checked
