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

from medio import DamagedError, PasswordError, UnsupportedError, limits, text_files
from medio.transaction import write_atomically

VERSION = 1
KeyFor = Callable[[int], bytes | None]


def folder(kind: str) -> Path:
    """`kind` is "config", "data" or "cache". MEDTRACE_HOME puts all three in one place."""
    if home := os.environ.get("MEDTRACE_HOME"):
        return Path(home, kind)
    return getattr(platformdirs, f"user_{kind}_path")("medtrace", appauthor=False)


def write(path: Path, kind: str, data: Any, key: bytes | None = None, level: int = 1) -> None:
    document: dict[str, Any] = {"format": f"medtrace {kind}", "version": VERSION}
    if key:
        nonce = secrets.token_bytes(12)
        sealed = nonce + AESGCM(key).encrypt(nonce, json.dumps(data).encode(), kind.encode())
        document |= {"level": level, "sealed": base64.b64encode(sealed).decode()}
    else:
        document["data"] = data
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    write_atomically(path, json.dumps(document, indent=1).encode())


def read(path: Path, kind: str, key_for: KeyFor = lambda _: None) -> Any:
    try:
        if path.stat().st_size > limits.TEXT_FILE_BYTES:
            raise ValueError("it is too large")
        document = json.loads(text_files.decode(path.read_bytes())[0])
        if document["format"] != f"medtrace {kind}":
            raise ValueError("it is of another kind")
        if document["version"] > VERSION:
            raise UnsupportedError(f"{path} is from a later medtrace. Use that one.")
        if "sealed" not in document:
            return document["data"]
        if not (key := key_for(document["level"])):
            raise PasswordError(f"{path} needs the level {document['level']} password.")
        sealed = base64.b64decode(document["sealed"])
        return json.loads(AESGCM(key).decrypt(sealed[:12], sealed[12:], kind.encode()))
    except (ValueError, KeyError, TypeError, InvalidTag, RecursionError) as error:
        raise DamagedError(f"{path} is damaged, or is not a medtrace {kind} file.") from error


def read_or_set_aside(path: Path, kind: str, key_for: KeyFor = lambda _: None) -> dict[str, Any]:
    """Empty if there is nothing usable. A file that cannot be read is renamed, so that no save overwrites it."""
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
