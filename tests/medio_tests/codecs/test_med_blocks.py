import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import DATA, decode_row, noise, rows_for_every_kernel

import medio
from medio.codecs.crc import mef_crc
from medio.med import Compression, block_encoder, decode_block

VECTORS = DATA / "med-blocks"
CASES = json.loads((VECTORS / "manifest.json").read_text())


def load(case):
    return (VECTORS / f"{case['name']}.blk").read_bytes(), np.load(VECTORS / f"{case['name']}.npy")


def named(cases):
    return pytest.mark.parametrize("case", cases, ids=[case["name"] for case in cases])


@named(CASES)
def test_every_vector_decodes_exactly(case):
    block, expected = load(case)
    secret = case["encryption"]
    arguments = (bytes.fromhex(secret["key_hex"]), secret["scheme"], secret["passes"]) if secret else ()
    samples = decode_block(block, *arguments)
    assert samples.dtype == np.int32
    assert np.array_equal(samples, expected)


@named([case for case in CASES if not case["encryption"]])
def test_every_vector_decodes_the_same_in_every_kernel(case):
    block, expected = load(case)
    for row in [*rows_for_every_kernel(block), [block] * 19]:
        status, samples = decode_row(row)
        assert not status.any()
        assert all(np.array_equal(found, expected) for found, each in zip(samples, row, strict=True) if each is block)


@named([case for case in CASES if case["encryption"]])
def test_the_scheme_is_found_and_a_wrong_key_refused(case):
    block, expected = load(case)
    key = bytes.fromhex(case["encryption"]["key_hex"])
    assert np.array_equal(decode_block(block, key, passes=case["encryption"]["passes"]), expected)
    for wrong in (None, key[::-1]):
        with pytest.raises(medio.PasswordError):
            decode_block(block, wrong)


def test_a_changed_byte_fails_the_checksum():
    block = bytearray((VECTORS / "m12_pred2_eeg_256.blk").read_bytes())
    block[200] ^= 1
    with pytest.raises(medio.DamagedError, match="checksum"):
        decode_block(block)


def test_an_unknown_codec_is_unsupported():
    block = bytearray((VECTORS / "m12_pred2_eeg_256.blk").read_bytes())
    block[8:16] = bytes(5) + b"\x80" + bytes(2)
    with pytest.raises(medio.UnsupportedError):
        decode_block(block)


def encode(samples, **how):
    payload = block_encoder.payload_of(np.array(samples, np.int32), Compression(**how))
    return block_encoder.assemble(payload, len(samples), 0, 1, False, None, 0)


PLAIN = {"requested_codec", "fall_back_to_mbe", "discontinuity", "unused_bytes_fill"}


@named(
    [
        c
        for c in CASES
        if c["generation"] == "m12"
        and c["codec"] in ("PRED2", "RED2", "MBE")
        and c["lossless"]
        and c.get("options")
        and c["options"].keys() <= PLAIN
        and not c["encryption"]
    ]
)
def test_our_blocks_are_no_larger_than_the_references(case):
    block, samples = load(case)
    ours = encode(samples, codec=case["codec"], fall_through=False)
    assert np.array_equal(decode_block(ours), samples)
    assert len(ours) <= 1.02 * len(block)


@settings(max_examples=150)
@given(
    st.lists(st.one_of(st.integers(-(2**31), 2**31 - 1), st.integers(-200, 200)), max_size=80),
    st.sampled_from(["PRED2", "RED2", "MBE"]),
    st.sampled_from([None, 0, 1, 2, 5]),
    st.booleans(),
)
def test_any_samples_survive_the_lossless_codecs(samples, codec, level, detrend):
    assert (
        decode_block(encode(samples, codec=codec, derivative_level=level, detrend=detrend, fall_through=False)).tolist()
        == samples
    )


@pytest.mark.parametrize("codec", ["PRED2", "RED2"])
@pytest.mark.parametrize("blocks", [2, 3, 8, 13, 37])
def test_quiet_blocks_of_unequal_lengths_decode_together(codec, blocks):
    chance, signals = np.random.default_rng(blocks), []
    for count in chance.choice([2, 7, 8, 9, 300, 4000, 9000], blocks):
        steps = np.rint(chance.normal(0, chance.choice([0.2, 0.6, 1.2]), count))
        signals.append(np.cumsum(steps + 5000 * (chance.random(count) < 0.001)).astype(np.int32))
    status, samples = decode_row([encode(each, codec=codec, fall_through=False) for each in signals])
    assert not status.any()
    assert all(map(np.array_equal, samples, signals))


def test_the_lossy_modes_keep_their_promises():
    samples = noise(4096)
    size = len(encode(samples))

    def error(block):
        assert len(block) < size
        return np.abs(decode_block(block) - samples)

    assert error(encode(samples, scale=8)).max() == 4
    assert error(encode(samples, codec="VDS", vds_tolerance=30)).max() <= 30
    assert 0.09 < len(encode(samples, target_ratio=0.1)) / samples.nbytes <= 0.1
    assert 0.008 < error(encode(samples, target_residual=0.01)).mean() / np.abs(samples - samples.mean()).mean() <= 0.01


def test_mef_crc_check_value():
    assert mef_crc(b"123456789") == 0xD2C22F51
