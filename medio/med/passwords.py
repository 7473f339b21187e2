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
from medio.storage.crypto import Keys, padded_key, short_hash, xor
from medio.storage.files import Files, existing_recording_path

# Places in a header. Each level has a field against which its password is checked.
VALIDATION_1 = slice(864, 880)
VALIDATION_2 = slice(880, 896)
_VALIDATION_3 = slice(896, 912)
# The rest is MED 1.1 only. An escrow holds a password, encrypted under the key of a higher level.
_ESCROW_HIGHEST = slice(776, 792)
_ESCROW_LEVEL_1 = slice(931, 947)
_SALT = slice(979, 987)  # The session's UID comes before it in the whole salt.
_SCHEME = 924  # The exponent of level n lies n bytes after it.
_SCHEME_AND_EXPONENTS = slice(_SCHEME, _SCHEME + 3)  # With those of levels 1 and 2.
_EXPONENTS = slice(_SCHEME + 1, _SCHEME + 5)
_RECOVERY = 929
_STRETCHING_FIELDS = (slice(_ESCROW_HIGHEST.start, headers.SESSION_UID.stop), slice(_SCHEME, _SALT.stop))

_KEY_BYTES = crypto.UNIT_BYTES  # It is also the most that a password can take.
DEFAULT_EXPONENT = 20


@dataclass(frozen=True)
class Passwords:
    """The passwords of a new recording, and their hints.

    Level 1 opens the signals, level 2 also identity and date; level 3 only recovers the other two.
    """

    level_1: str = field(repr=False)
    level_2: str | None = field(default=None, repr=False)
    level_3: str | None = field(default=None, repr=False)
    hint_1: str = ""
    hint_2: str = ""
    exponent: int = DEFAULT_EXPONENT  # MED 1.1 derives keys in 2**exponent rounds.


def has_passwords(header: bytes) -> bool:
    return any(header[VALIDATION_1])


def is_stretched(header: bytes | bytearray) -> bool:
    """Whether keys are derived from passwords in many rounds, as MED 1.1 may, and not just hashed."""
    return headers.get(header, "minor") > 0 and header[_SCHEME] > 0


def recipe_of(header: bytes) -> str:
    """How a password becomes a key in this recording: its salt and rounds, or nothing. It confirms no password."""
    if not is_stretched(header):
        return ""
    return (header[headers.SESSION_UID] + header[_SALT] + header[_SCHEME_AND_EXPONENTS]).hex()


def possible_keys(recipe: str, password: str, level: int) -> list[bytes]:
    """The keys that a password would give at a level, in a MED or MEF recording that had this recipe."""
    typed = password.encode(errors="surrogatepass")
    if not recipe:
        return [*crypto.character_keys(password), padded_key(typed)]
    parts = bytes.fromhex(recipe)
    header = bytearray(headers.BYTES)
    header[headers.SESSION_UID] = parts[:8]
    header[_SALT] = parts[8:16]
    header[_SCHEME_AND_EXPONENTS] = parts[16:19]
    return [_keyed(_master(header, typed, level), "encrypt")]


def _keyed(key: bytes, purpose: str) -> bytes:
    """The key for one purpose that is derived from another."""
    return hmac.digest(key, b"MED " + purpose.encode(), "sha256")


def _master(header: bytes | bytearray, password: bytes, level: int) -> bytes:
    """The stretched password, from which all keys of its level are derived."""
    exponent = header[_SCHEME + level]
    if header[_SCHEME] > 1 or exponent > limits.KEY_EXPONENT:
        raise UnsupportedError(
            f"The recording asks for password scheme {header[_SCHEME]} with 2^{exponent} rounds; "
            f"only scheme 1 with up to 2^{limits.KEY_EXPONENT} is supported. Its header may be damaged."
        )
    salt = bytes(header[headers.SESSION_UID] + header[_SALT])
    return hashlib.pbkdf2_hmac("sha256", padded_key(password), salt, 1 << exponent, _KEY_BYTES)


def _chain(master: bytes) -> bytes:
    """The key under which a level hides the master key of the level below."""
    return _keyed(master, "chain")[:_KEY_BYTES]


def _keys_of_master(header: bytes, master: bytes, level: int) -> Keys | None:
    lower = xor(_chain(master), header[VALIDATION_2]) if level == 2 else master
    if _keyed(lower, "validate")[:_KEY_BYTES] != header[VALIDATION_1]:
        return None
    return Keys(_keyed(lower, "encrypt"), _keyed(master, "encrypt") if level == 2 else None)


def keys_for(header: bytes, password: str) -> Keys | None:
    """The keys that a password opens, or None for a wrong one."""
    return _stretched_keys(header, password) if is_stretched(header) else _hashed_keys(header, password)


def _hashed_keys(header: bytes, password: str) -> Keys | None:
    validations = header[VALIDATION_1], header[VALIDATION_2]
    keys = crypto.unlock_hashed(password, *validations)
    if not keys and headers.get(header, "minor") and crypto.keys_from_hashes(_development_key(password), *validations):
        raise UnsupportedError(
            "The password is right, but a development version of the MED library wrote this recording "
            "in a variant of MED 1.1 that is not supported. Convert it with that version."
        )
    return keys


def _stretched_keys(header: bytes, password: str) -> Keys | None:
    typed = password.encode(errors="surrogatepass")
    if len(typed) > _KEY_BYTES:
        return None
    masters: dict[int, bytes] = {}  # By exponent. Stretching is slow, and both levels usually have the same.
    levels = (2, 1) if any(header[VALIDATION_2]) else (1,)
    for level in levels:
        exponent = header[_SCHEME + level]
        if exponent not in masters:
            masters[exponent] = _master(header, typed, level)
        if keys := _keys_of_master(header, masters[exponent], level):
            return keys
    return None


def _development_key(password: str) -> bytes:
    """The key that a development version made: a multiply-with-carry sequence, seeded by the password's sum."""
    signed_bytes = [byte - 256 if byte > 127 else byte for byte in password.encode(errors="replace")]
    state = (2**31 + sum(signed_bytes)) % 2**32
    key = bytearray()
    for _ in range(_KEY_BYTES):
        state = 18000 * (state & 0xFFFF) + (state >> 16)
        key.append(state & 255)
    return bytes(key)


def set_exponent(header: bytearray, exponent: int) -> None:
    """State in a MED 1.1 header that every level's key is derived in 2**exponent rounds."""
    header[_EXPONENTS] = bytes([exponent]) * len(header[_EXPONENTS])


def protect(header: bytearray, passwords: Passwords) -> Keys:
    """Fill in the validation fields of a new session's header. Returns the keys."""
    given = [password or "" for password in (passwords.level_1, passwords.level_2, passwords.level_3)]
    stretched = is_stretched(header)
    for password in given:
        length = len(password.encode()) if stretched else len(password)
        if length > _KEY_BYTES:
            unit = "bytes" if stretched else "characters"
            raise PasswordError(f"A MED password has at most {_KEY_BYTES} {unit}. Shorten it.")
    if not passwords.level_1:
        raise PasswordError("An encrypted recording needs a level 1 password.")
    if not stretched:
        return _protect_hashed(header, given)
    set_exponent(header, passwords.exponent)
    return _protect_stretched(header, given)


def _protect_hashed(header: bytearray, passwords: list[str]) -> Keys:
    first, second, third = (crypto.character_keys(password)[0] if password else b"" for password in passwords)
    header[VALIDATION_1] = short_hash(first)
    if second:
        header[VALIDATION_2] = xor(short_hash(second), first)
    if third:
        header[_VALIDATION_3] = xor(short_hash(third), second or first)
    return Keys(first, second or None)


def _protect_stretched(header: bytearray, passwords: list[str]) -> Keys:
    header[_SALT] = secrets.token_bytes(len(header[_SALT]))
    typed = [password.encode() for password in passwords]
    first, second, third = (_master(header, text, level) if text else b"" for level, text in enumerate(typed, 1))
    header[VALIDATION_1] = _keyed(first, "validate")[:_KEY_BYTES]
    if second:
        header[VALIDATION_2] = xor(_chain(second), first)
        header[_ESCROW_LEVEL_1] = crypto.encrypt(_keyed(_chain(second), "escrow"), padded_key(typed[0]))
    if third:
        header[_VALIDATION_3] = xor(_chain(third), second or first)
        header[_RECOVERY] = 1
        header[_ESCROW_HIGHEST] = crypto.encrypt(_keyed(_chain(third), "escrow"), padded_key(typed[1] or typed[0]))
    return Keys(_keyed(first, "encrypt"), _keyed(second, "encrypt") if second else None)


def adopt(header: bytearray, keys: Keys, source: bytes) -> Keys:
    """Make a new session's header accept another recording's passwords. `source` is empty for MEF."""
    if not keys.level_1:
        raise PasswordError("Enter the recording's password first, so that its copy can have the same one.")
    if source and is_stretched(source):
        if not headers.get(header, "minor"):
            raise UnsupportedError("The passwords of MED 1.1 do not carry over to 1.0. Give new ones, or write 1.1.")
        for part in _STRETCHING_FIELDS:
            header[part] = source[part]
    else:
        header[_SCHEME] = 0
        header[VALIDATION_1] = short_hash(keys.level_1)
        header[VALIDATION_2] = xor(short_hash(keys.level_2), keys.level_1) if keys.level_2 else bytes(_KEY_BYTES)
    if source:
        header[VALIDATION_1.start : _VALIDATION_3.stop] = source[VALIDATION_1.start : _VALIDATION_3.stop]
    return keys


def recover_passwords(path: str | os.PathLike[str], level_3_password: str) -> dict[int, str]:
    """The level 1 and level 2 passwords of a recording, by level.

    MED 1.0 keeps only the low byte of each character, so one beyond Latin-1 comes back as another that works as well.
    """
    header = _first_header(path)
    if not has_passwords(header):
        raise PasswordError(f"{path} has no passwords.")
    if not any(header[_VALIDATION_3]):
        raise PasswordError(f"{path} was made without a level 3 password, so its passwords cannot be recovered.")
    recover = _recover_stretched if is_stretched(header) else _recover_hashed
    found = recover(header, level_3_password)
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
        if keys := crypto.keys_from_hashes(
            xor(short_hash(key), header[_VALIDATION_3]), header[VALIDATION_1], header[VALIDATION_2]
        ):
            by_level = {1: keys.level_1, 2: keys.level_2}
            return {level: _typeable(found) for level, found in by_level.items() if found}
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
    highest = xor(chain, header[_VALIDATION_3])
    level = 2 if any(header[VALIDATION_2]) else 1
    if not _keys_of_master(header, highest, level):
        return {}
    if level == 1:
        return {1: opened(chain, _ESCROW_HIGHEST)}
    return {1: opened(_chain(highest), _ESCROW_LEVEL_1), 2: opened(chain, _ESCROW_HIGHEST)}
