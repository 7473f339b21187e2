"""The user's folders, and the versioned, optionally encrypted JSON documents in them."""

import base64
import json
import os
import secrets
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import platformdirs
from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

from medio import DamagedError, PasswordError, UnsupportedError
from medio.toolkit import RECORD_FILE_BYTES, TEXT_FILE_BYTES, decode_text, write_atomically

VERSION = 1
_NONCE_BYTES = 12
# The undo of a large import holds every mark as it was stored, and must never be too large to read back.
_LARGEST_BYTES = {"pending marks": 16 * RECORD_FILE_BYTES}
KeyFor = Callable[[int], bytes | None]


def folder(kind: str) -> Path:
    """The user's "config", "data" or "cache" folder. MEDTRACE_HOME puts all three in one place."""
    if home := os.environ.get("MEDTRACE_HOME"):
        return Path(home, kind)
    return getattr(platformdirs, f"user_{kind}_path")("medtrace", appauthor=False)


def write(
    path: Path,
    kind: str,
    data: Any,
    key: bytes | None = None,
    level: int = 1,
    *,
    version: int = VERSION,
    label: dict[str, Any] | None = None,
) -> None:
    """Store `data`, encrypted if there is a key. A `label` stays in clear."""
    document: dict[str, Any] = {"format": f"medtrace {kind}", "version": version}
    if label:
        document["label"] = label
    if key:
        nonce = secrets.token_bytes(_NONCE_BYTES)
        sealed = nonce + AESGCM(key).encrypt(nonce, json.dumps(data).encode(), kind.encode())
        document |= {"level": level, "sealed": base64.b64encode(sealed).decode()}
    else:
        document["data"] = data
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    write_atomically(path, json.dumps(document, indent=1).encode())


def _damaged(path: Path, kind: str) -> DamagedError:
    return DamagedError(f"{path} is damaged, or is not a medtrace {kind} file.")


def read_document(path: Path, kind: str, newest_version: int = VERSION) -> dict[str, Any]:
    """A file as it is stored, with its data still encrypted."""
    try:
        if path.stat().st_size > _LARGEST_BYTES.get(kind, TEXT_FILE_BYTES):
            raise ValueError("it is too large")
        document = json.loads(decode_text(path.read_bytes())[0])
        if document["format"] != f"medtrace {kind}":
            raise ValueError("it is of another kind")
        if document["version"] > newest_version:
            raise UnsupportedError(f"{path} is from a later medtrace. Use that one.")
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise _damaged(path, kind) from error
    return document


def unsealed(document: dict[str, Any], kind: str, key: bytes) -> Any:
    """An encrypted document's data. None if the key is wrong or the document damaged, which look the same."""
    try:
        sealed = base64.b64decode(document["sealed"])
        return json.loads(AESGCM(key).decrypt(sealed[:_NONCE_BYTES], sealed[_NONCE_BYTES:], kind.encode()))
    except (ValueError, TypeError, InvalidTag, RecursionError):
        return None


def read(path: Path, kind: str, key_for: KeyFor = lambda _: None) -> Any:
    """The data that `write` stored."""
    document = read_document(path, kind)
    if "sealed" not in document:
        data = document.get("data")
    elif document.get("level") not in (1, 2):
        data = None
    elif key := key_for(document["level"]):
        data = unsealed(document, kind, key)
    else:
        raise PasswordError(f"{path} needs the level {document['level']} password.")
    if data is None:
        raise _damaged(path, kind)
    return data


def read_or_set_aside(path: Path, kind: str, key_for: KeyFor = lambda _: None) -> dict[str, Any]:
    """The data that `write` stored, or an empty dict.

    A file that cannot be read is renamed, so that no save overwrites it.
    """
    try:
        if isinstance(data := read(path, kind, key_for), dict):
            return data
    except (FileNotFoundError, PasswordError):
        return {}
    except (OSError, DamagedError, UnsupportedError):
        pass
    with suppress(OSError):
        path.rename(path.with_name(f"{path.name}.{secrets.token_hex(3)}.unread"))
    return {}
