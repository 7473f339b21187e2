"""A copy appears whole and checked, or not at all."""

import numpy as np
import pytest
from support import Sample

import medio
from medio.med import block_encoder


def test_a_cancelled_conversion_leaves_nothing(tmp_path):
    with pytest.raises(medio.CancelledError):
        medio.convert(Sample("med/plain10").path, tmp_path / "a.medd", progress=lambda done: done < 0.3)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("target", ["copy.medd", "copy.edf"])
def test_a_copy_that_does_not_read_back_is_not_kept(target, tmp_path, monkeypatch):
    real_payload, real_stack = block_encoder.payload_of, np.hstack
    monkeypatch.setattr(block_encoder, "payload_of", lambda counts, how: real_payload(counts[::-1].copy(), how))
    monkeypatch.setattr(np, "hstack", lambda parts: real_stack([parts[0][:, ::-1], *parts[1:]]))
    with pytest.raises(medio.DamagedError, match="differed from its source in channel"):
        medio.convert(Sample("med/plain10").path, tmp_path / target)
    assert not list(tmp_path.iterdir())
