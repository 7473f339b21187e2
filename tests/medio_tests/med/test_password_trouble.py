"""Passwords that are lost, and headers that would make checking one take for ever."""

import struct

import pytest
from support import Sample

import medio
from medio.med import recover_passwords


def test_the_level_3_password_recovers_the_others():
    old, new = Sample("med/enc10"), Sample("med/enc11")
    assert recover_passwords(new.path, "recovery-three") == {1: "level-one-pw", 2: "pässwört-密"}
    found = recover_passwords(old.path, "recover-10")
    assert (found[1], medio.open(old.path, found[2]).access_level) == ("tech-pass", 2)
    for sample in (old, new):
        with pytest.raises(medio.PasswordError, match="not the level 3"):
            recover_passwords(sample.path, sample.password)


def test_a_ruinous_key_derivation_is_refused_at_once(tmp_path):
    sample = Sample("med/enc11", tmp_path)
    for file in sample.path.rglob("*.tmet"):
        data = bytearray(file.read_bytes())
        data[925:928] = bytes([40] * 3)
        struct.pack_into("<I", data, 0, 0)
        file.write_bytes(data)
    with pytest.raises(medio.UnsupportedError, match=r"2\^40"):
        sample.open()
