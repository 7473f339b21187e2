"""AES as MED and MEF use it, and the two-level password check that they share."""

import hashlib
from dataclasses import dataclass, field

from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes

from medio.errors import PasswordError

UNIT_BYTES = 16  # What AES encrypts at once. It is also the length of a hash, a padded password and the shorter key.


@dataclass(frozen=True)
class Keys:
    """The keys that a password opens. Level 2 includes level 1."""

    level_1: bytes | None = field(default=None, repr=False)
    level_2: bytes | None = field(default=None, repr=False)

    @property
    def level(self) -> int:
        if self.level_2:
            return 2
        return 1 if self.level_1 else 0

    def of(self, level: int) -> bytes | None:
        return {1: self.level_1, 2: self.level_2}.get(level)

    def conceal(self, data: bytes, level: int) -> bytes:
        """`data` encrypted at a level, or as it is at level 0."""
        key = self.of(level)
        if level > 0 and not key:
            raise PasswordError(f"Nothing can be encrypted at level {level} without that level's password.")
        return encrypt(key, data) if key else data

    def reveal(self, data: bytes, level: int) -> bytes | None:
        """`data` in clear, given the level stored beside it. None if the key is missing."""
        if level <= 0:
            return data
        key = self.of(level)
        return decrypt(key, data) if key else None


def encrypt(key: bytes, data: bytes) -> bytes:
    return _process(key, data, encrypting=True)


def decrypt(key: bytes, data: bytes) -> bytes:
    return _process(key, data, encrypting=False)


def _process(key: bytes, data: bytes, encrypting: bool) -> bytes:
    """ECB, which the formats prescribe, with ciphertext stealing for a last part unit."""
    cipher = Cipher(algorithms.AES(key), modes.ECB())
    run = (cipher.encryptor() if encrypting else cipher.decryptor()).update
    extra = len(data) % UNIT_BYTES
    if len(data) < UNIT_BYTES:
        return data
    if not extra:
        return run(data)
    whole = run(data[:-extra])
    last = whole[-UNIT_BYTES:]
    return whole[:-UNIT_BYTES] + run(data[-extra:] + last[extra:]) + last[:extra]


def xor(left: bytes, right: bytes) -> bytes:
    return bytes(a ^ b for a, b in zip(left, right, strict=True))


def short_hash(key: bytes) -> bytes:
    return hashlib.sha256(key).digest()[:UNIT_BYTES]


def padded_key(password: bytes) -> bytes:
    """A password's bytes, filled up with zeros to the length of a key."""
    return password.ljust(UNIT_BYTES, b"\0")


def character_keys(password: str) -> list[bytes]:
    """A password as one byte a character, in the two ways that writers have used."""
    if not 0 < len(password) <= UNIT_BYTES:
        return []
    low_bytes = bytes(ord(character) & 255 for character in password)
    last_bytes = bytes(character.encode(errors="surrogatepass")[-1] for character in password)
    return [padded_key(key) for key in dict.fromkeys((low_bytes, last_bytes))]


def keys_from_hashes(key: bytes, validation_1: bytes, validation_2: bytes) -> Keys | None:
    """The keys that `key` opens, as that of level 2 or of level 1. None if it is neither."""
    lower = xor(short_hash(key), validation_2)
    if short_hash(lower) == validation_1:
        return Keys(lower, key)
    return Keys(key) if short_hash(key) == validation_1 else None


def unlock_hashed(password: str, validation_1: bytes, validation_2: bytes) -> Keys | None:
    """The keys that a password opens in the scheme of MED 1.0 and MEF 3. None for a wrong one."""
    found = (keys_from_hashes(key, validation_1, validation_2) for key in character_keys(password))
    return next((keys for keys in found if keys), None)
