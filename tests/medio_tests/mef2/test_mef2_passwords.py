"""MEF 2 passwords of every length, in headers that are built here from the format's description."""

import struct

import pytest
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes
from support import Sample, digest, run

import medio

SOURCE = Sample("mef2/data_encrypted")
LONGEST_SESSION, LONGEST_SUBJECT = "session-15-long", "subject-15-long"
FILLER = b"\xa7"  # Stands for the random bytes that writers leave in unused places.


def aes(password):
    return Cipher(algorithms.AES(password.encode().ljust(16, b"\0")), modes.ECB())


def crc(data):
    register = 0xFFFFFFFF
    for byte in data:
        register ^= byte
        for _ in range(8):
            register = (register >> 1) ^ (0xEB31D82E if register & 1 else 0)
    return struct.pack("<I", register)


def validation_field(password):
    return (bytes([len(password.encode())]) + password.encode()).ljust(16, FILLER)


def with_passwords(path, session_password, subject_password):
    """Write a file of the reference library again under other passwords. Its blocks are encrypted too."""
    data = bytearray((SOURCE.path / "RH1.mef").read_bytes())
    old_session, old_subject = aes(SOURCE.passwords["level_1"]), aes(SOURCE.passwords["level_2"])
    data[176:336] = old_subject.decryptor().update(data[176:336])
    data[352:864] = old_session.decryptor().update(data[352:864])
    (index_offset,) = struct.unpack_from("<Q", data, 816)

    # The stored session password ends with a NUL only if that fits in 15 bytes.
    data[304:320] = (session_password.encode() + b"\0")[:15].ljust(16, FILLER)
    data[320:336] = validation_field(subject_password)
    data[352:368] = validation_field(session_password)
    data[176:336] = aes(subject_password).encryptor().update(data[176:336])
    data[352:864] = aes(session_password).encryptor().update(data[352:864])
    data[1020:1024] = crc(data[:1020])

    for entry in range(SOURCE.expected["channels"][0]["block_count"]):
        (start,) = struct.unpack_from("<Q", data, index_offset + 24 * entry + 8)
        end = start + 287 + struct.unpack_from("<I", data, start + 4)[0]
        counts = old_session.decryptor().update(data[start + 31 : start + 47])
        data[start + 31 : start + 47] = aes(session_password).encryptor().update(counts)
        data[start : start + 4] = crc(data[start + 4 : end])
    path.write_bytes(data)
    return index_offset


def assert_opens_with_both(path, session_password, subject_password):
    for password, level, name in ((session_password, 1, None), (subject_password, 2, "Ida Notreal")):
        with medio.open(path, password) as session:
            assert (session.access_level, session.subject and session.subject.name) == (level, name)
            assert digest(session.channels[0].read_counts()) == SOURCE.expected["channels"][0]["sha256"]
            assert session.problems == []


@pytest.mark.parametrize("subject_password", ["b", LONGEST_SUBJECT])
@pytest.mark.parametrize("session_password", ["a", LONGEST_SESSION[:14], LONGEST_SESSION, "séance-15-long"])
def test_either_password_opens_whatever_their_lengths(session_password, subject_password, tmp_path):
    with_passwords(path := tmp_path / "a.mef", session_password, subject_password)
    assert_opens_with_both(path, session_password, subject_password)
    with medio.open(path, session_password) as session:
        session.unlock(subject_password)
        assert digest(session.channels[0].read_counts()) == SOURCE.expected["channels"][0]["sha256"]


@pytest.mark.parametrize("wrong", [LONGEST_SESSION[:14], LONGEST_SESSION + "x", LONGEST_SUBJECT + "x"])
def test_a_shorter_or_longer_password_is_refused(wrong, tmp_path):
    with_passwords(path := tmp_path / "a.mef", LONGEST_SESSION, LONGEST_SUBJECT)
    with pytest.raises(medio.PasswordError):
        medio.open(path, wrong)


def test_repair_with_the_subject_password_keeps_both_of_the_longest_passwords(tmp_path):
    index_offset = with_passwords(path := tmp_path / "a.mef", LONGEST_SESSION, LONGEST_SUBJECT)
    path.write_bytes(path.read_bytes()[:index_offset])
    done = run("medio", "repair", path, "--yes", "--password-stdin", stdin=LONGEST_SUBJECT)
    assert done.returncode == 0, done.stderr
    assert_opens_with_both(path, LONGEST_SESSION, LONGEST_SUBJECT)
