"""MED's two password schemes: checking, setting and recovering."""

import hashlib
import hmac
import os
import secrets
from dataclasses import dataclass, field

from medio import limits
from medio.errors import PasswordError, UnsupportedError, WrongPasswordError
from medio.med import header as headers
from medio.med import layout
from medio.storage import crypto
from medio.storage.crypto import Keys, short_hash, xor
from medio.storage.files import Files, existing_recording_path

_V1, _V2, _V3 = slice(864, 880), slice(880, 896), slice(896, 912)
_ESCROW_HIGHEST, _ESCROW_LEVEL_1, _SALT = slice(776, 792), slice(931, 947), slice(979, 987)
_SCHEME, _RECOVERY = 924, 929
DEFAULT_EXPONENT = 20


@dataclass(frozen=True)
class Passwords:
    """Level 1 opens the signals, level 2 also identity and date; level 3 only recovers the other two."""

    level_1: str = field(repr=False)
    level_2: str | None = field(default=None, repr=False)
    level_3: str | None = field(default=None, repr=False)
    hint_1: str = ""
    hint_2: str = ""
    exponent: int = DEFAULT_EXPONENT  # MED 1.1 derives keys in 2**exponent rounds.


def has_passwords(header: bytes) -> bool:
    return any(header[_V1])


def is_stretched(header: bytes | bytearray) -> bool:
    return headers.get(header, "minor") > 0 and header[_SCHEME] > 0


def recipe_of(header: bytes) -> str:
    """How a password becomes a key in this recording: its salt and rounds, or nothing. It confirms no password."""
    if not is_stretched(header):
        return ""
    return (header[824:832] + header[_SALT] + header[_SCHEME : _SCHEME + 3]).hex()


def possible_keys(recipe: str, password: str, level: int) -> list[bytes]:
    """The keys that a password would give at a level, in a MED or MEF recording that had this recipe."""
    typed = password.encode(errors="surrogatepass")
    if not recipe:
        return [*crypto.character_keys(password), typed.ljust(16, b"\0")]
    parts, header = bytes.fromhex(recipe), bytearray(headers.BYTES)
    header[824:832], header[_SALT], header[_SCHEME : _SCHEME + 3] = parts[:8], parts[8:16], parts[16:19]
    return [_keyed(_master(header, typed, level), "encrypt")]


def _keyed(key: bytes, purpose: str) -> bytes:
    return hmac.digest(key, b"MED " + purpose.encode(), "sha256")


def _master(header: bytes | bytearray, password: bytes, level: int) -> bytes:
    exponent = header[_SCHEME + level]
    if header[_SCHEME] > 1 or exponent > limits.KEY_EXPONENT:
        raise UnsupportedError(
            f"The recording asks for password scheme {header[_SCHEME]} with 2^{exponent} rounds; "
            f"only scheme 1 with up to 2^{limits.KEY_EXPONENT} is supported. Its header may be damaged."
        )
    salt = bytes(header[824:832] + header[_SALT])
    return hashlib.pbkdf2_hmac("sha256", password.ljust(16, b"\0"), salt, 1 << exponent, 16)


def _chain(master: bytes) -> bytes:
    return _keyed(master, "chain")[:16]


def _keys_of_master(header: bytes, master: bytes, level: int) -> Keys | None:
    lower = xor(_chain(master), header[_V2]) if level == 2 else master
    if _keyed(lower, "validate")[:16] != header[_V1]:
        return None
    return Keys(_keyed(lower, "encrypt"), _keyed(master, "encrypt") if level == 2 else None)


def keys_for(header: bytes, password: str) -> Keys | None:
    if not is_stretched(header):
        keys = crypto.unlock_hashed(password, header[_V1], header[_V2])
        if (
            not keys
            and headers.get(header, "minor")
            and crypto.keys_from_hashes(_expanded(password), header[_V1], header[_V2])
        ):
            raise UnsupportedError(
                "The password is right, but a development version of the MED library wrote this recording "
                "in a variant of MED 1.1 that is not supported. Convert it with that version."
            )
        return keys
    typed = password.encode(errors="surrogatepass")
    masters: dict[int, bytes] = {}
    for level in (2, 1) if any(header[_V2]) else (1,):
        exponent = header[_SCHEME + level]
        if len(typed) <= 16:
            masters[exponent] = masters.get(exponent) or _master(header, typed, level)
            if keys := _keys_of_master(header, masters[exponent], level):
                return keys
    return None


def _expanded(password: str) -> bytes:
    state = (2**31 + sum(byte - 256 * (byte > 127) for byte in password.encode(errors="replace"))) % 2**32
    key = bytearray()
    for _ in range(16):
        state = 18000 * (state & 0xFFFF) + (state >> 16)
        key.append(state & 255)
    return bytes(key)


def protect(header: bytearray, passwords: Passwords) -> Keys:
    """Fill in the validation fields of a new session's header."""
    given = (passwords.level_1, passwords.level_2, passwords.level_3)
    stretched = is_stretched(header)
    for password in filter(None, given):
        if (len(password.encode()) if stretched else len(password)) > 16:
            raise PasswordError(f"A MED password has at most 16 {'bytes' if stretched else 'characters'}. Shorten it.")
    if not passwords.level_1:
        raise PasswordError("An encrypted recording needs a level 1 password.")
    if not stretched:
        first, second, third = (crypto.character_keys(password)[0] if password else b"" for password in given)
        header[_V1] = short_hash(first)
        if second:
            header[_V2] = xor(short_hash(second), first)
        if third:
            header[_V3] = xor(short_hash(third), second or first)
        return Keys(first, second or None)
    header[_SCHEME + 1 : _SCHEME + 5] = bytes([passwords.exponent] * 4)
    header[_SALT] = secrets.token_bytes(8)
    typed = [(password or "").encode() for password in given]
    first, second, third = (_master(header, text, level) if text else b"" for level, text in enumerate(typed, 1))
    header[_V1] = _keyed(first, "validate")[:16]
    if second:
        header[_V2] = xor(_chain(second), first)
        header[_ESCROW_LEVEL_1] = crypto.encrypt(_keyed(_chain(second), "escrow"), typed[0].ljust(16, b"\0"))
    if third:
        header[_V3], header[_RECOVERY] = xor(_chain(third), second or first), 1
        highest = (typed[1] or typed[0]).ljust(16, b"\0")
        header[_ESCROW_HIGHEST] = crypto.encrypt(_keyed(_chain(third), "escrow"), highest)
    return Keys(_keyed(first, "encrypt"), _keyed(second, "encrypt") if second else None)


def adopt(header: bytearray, keys: Keys, source: bytes) -> Keys:
    """Make a new session's header accept another recording's passwords. `source` is empty for MEF."""
    if not keys.level_1:
        raise PasswordError("Enter the recording's password first, so that its copy can have the same one.")
    if source and is_stretched(source):
        if not headers.get(header, "minor"):
            raise UnsupportedError("The passwords of MED 1.1 do not carry over to 1.0. Give new ones, or write 1.1.")
        for part in (slice(776, 832), slice(924, 987)):  # The salt includes the session's UID.
            header[part] = source[part]
    else:
        header[_SCHEME] = 0
        header[_V1] = short_hash(keys.level_1)
        header[_V2] = xor(short_hash(keys.level_2), keys.level_1) if keys.level_2 else bytes(16)
    if source:
        header[_V1.start : _V3.stop] = source[_V1.start : _V3.stop]
    return keys


def recover_passwords(path: str | os.PathLike[str], level_3_password: str) -> dict[int, str]:
    """The level 1 and level 2 passwords of a recording, by level.

    MED 1.0 keeps only the low byte of each character, so one beyond Latin-1 comes back as another that works as well.
    """
    header = _first_header(path)
    if not has_passwords(header):
        raise PasswordError(f"{path} has no passwords.")
    if not any(header[_V3]):
        raise PasswordError(f"{path} was made without a level 3 password, so its passwords cannot be recovered.")
    found = (_recover_stretched if is_stretched(header) else _recover_hashed)(header, level_3_password)
    if not found:
        raise WrongPasswordError(f"That is not the level 3 password of {path}. Check it and try again.")
    return found


def _first_header(path: str | os.PathLike[str]) -> bytes:
    files = Files()
    given = existing_recording_path(path)
    recording = layout.recording_at(files, given)
    if recording is None:
        raise UnsupportedError(f"{given} is not a MED recording, and only MED has a recovery password.")
    return layout.find_metadata(files, recording).data[: headers.BYTES]


def _recover_hashed(header: bytes, password: str) -> dict[int, str]:
    for key in crypto.character_keys(password):
        if keys := crypto.keys_from_hashes(xor(short_hash(key), header[_V3]), header[_V1], header[_V2]):
            return {level: _typeable(found) for level in (1, 2) if (found := keys.of(level))}
    return {}


def _typeable(key: bytes) -> str:
    """Characters with those low bytes. One that cannot be typed or seen is taken from the Latin block above."""
    return "".join(chr(byte if chr(byte).isprintable() else byte + 256) for byte in key.rstrip(b"\0"))


def _recover_stretched(header: bytes, password: str) -> dict[int, str]:
    def opened(chain: bytes, escrow: slice) -> str:
        return crypto.decrypt(_keyed(chain, "escrow"), header[escrow]).rstrip(b"\0").decode(errors="replace")

    if header[_RECOVERY] != 1:
        raise UnsupportedError("This recording's passwords are recovered with a private key, which is not supported.")
    chain = _chain(_master(header, password.encode(errors="replace"), 3))
    highest, level = xor(chain, header[_V3]), 2 if any(header[_V2]) else 1
    if not _keys_of_master(header, highest, level):
        return {}
    if level == 1:
        return {1: opened(chain, _ESCROW_HIGHEST)}
    return {1: opened(_chain(highest), _ESCROW_LEVEL_1), 2: opened(chain, _ESCROW_HIGHEST)}
