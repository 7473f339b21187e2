"""What medtrace has done to a recording's records, written in the same step as each save.

It tells whether an edit has gone in already, and which records are medtrace's when the originals are restored. It
holds fingerprints, and removed records just as they were stored, so it shows nothing that the record files did not.
"""

import base64
import hashlib
import json
import re
from collections import Counter
from dataclasses import dataclass, field, replace

from medio.errors import UnsupportedError
from medio.records.types import Origin
from medio.storage.vault import FOLDER, Vault

VERSION = 1
# It is JSON. The first release finishes an interrupted save only if every file in it ends like a recording's.
NAME = f"{FOLDER}/ledger.rdat.bak"
_MOST_RECEIPTS = 10_000
_PARITY_FILE = re.compile(r"(\A|/)parity(_s[0-9]+)?\.rdat\Z")


def fingerprint_of_bytes(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:20]


def holds_records(name: str) -> bool:
    """Whether a file that a save writes holds records, and not their index or parity."""
    return name.lower().endswith((".rdat", ".maf")) and not _PARITY_FILE.search(name)


@dataclass
class Ledger:
    """The account of medtrace's saves. `added` and `removed` are the difference that they made, by fingerprint."""

    receipts: list[str] = field(default_factory=list)  # The IDs of the latest sealed edits, oldest first.
    added: Counter[str] = field(default_factory=Counter)
    removed: dict[str, list[Origin]] = field(default_factory=dict)
    digests: dict[str, str | None] = field(default_factory=dict)  # Of each file, as medtrace last left it.
    losses: list[str] = field(default_factory=list)  # The files that were written anew while damaged.
    is_sole_writer: bool = True  # Whether nothing else has changed a file between medtrace's saves.
    is_exact: bool = True  # False if it began as a comparison with the originals, which cannot tell who did what.
    session_file: str = ""  # The session's own record file. A recording need not have one, so only this tells its loss.

    @staticmethod
    def read(vault: Vault) -> "Ledger | None":
        """The stored ledger. None if there is none, or it is damaged."""
        waiting = vault.unfinished().get(NAME)
        for path in filter(None, (waiting, vault.root / NAME)):  # It may move from the one to the other meanwhile.
            try:
                return Ledger._from_json(json.loads(path.read_bytes()), vault)
            except (FileNotFoundError, NotADirectoryError):
                continue
            except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
                break
        return None

    @staticmethod
    def _from_json(stored: dict, vault: Vault) -> "Ledger":
        if stored["version"] > VERSION:
            raise UnsupportedError(f"The marks of {vault.root} were saved by a later medtrace. Use that one.")
        return Ledger(
            [str(receipt) for receipt in stored["receipts"]],
            Counter({fingerprint: int(count) for fingerprint, count in stored["added"].items()}),
            {
                fingerprint: [replace(Origin(*place), stored=base64.b64decode(data)) for *place, data in origins]
                for fingerprint, origins in stored["removed"].items()
            },
            dict(stored["digests"]),
            [str(name) for name in stored["losses"]],
            bool(stored["is_sole_writer"]),
            bool(stored["is_exact"]),
            str(stored.get("session_file", "")),
        )

    def serialised(self) -> bytes:
        removed = {
            fingerprint: [
                [each.file, each.level, each.channel, each.segment, base64.b64encode(each.stored).decode()]
                for each in origins
            ]
            for fingerprint, origins in self.removed.items()
        }
        values = vars(self) | {"receipts": self.receipts[-_MOST_RECEIPTS:], "removed": removed}
        return json.dumps({"format": "medtrace ledger", "version": VERSION} | values).encode()

    def notices_and_receipts(self) -> tuple[int, int, int, str]:
        """What differs after a save that changed no record but must still be written."""
        return len(self.receipts), len(self.losses), len(self.digests), self.session_file

    def note_added(self, fingerprint: str) -> None:
        if fingerprint not in self.removed:
            self.added[fingerprint] += 1
            return
        self.removed[fingerprint].pop()  # It has been put back.
        if not self.removed[fingerprint]:
            del self.removed[fingerprint]

    def note_removed(self, fingerprint: str, origin: Origin) -> None:
        if fingerprint not in self.added:
            self.removed.setdefault(fingerprint, []).append(origin)
            return
        self.added[fingerprint] -= 1
        if not self.added[fingerprint]:
            del self.added[fingerprint]

    def files_with_marks(self) -> list[str]:
        """The record files that medtrace has written and not removed."""
        return [name for name, digest in self.digests.items() if digest and holds_records(name)]
