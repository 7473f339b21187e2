"""The file in which one unsaved edit waits on this computer.

Its label is in clear, so that the start page can list it. The edit itself is encrypted if the recording is.
"""

import base64
import hashlib
import os
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from medio import (
    DamagedError,
    Likeness,
    MedioError,
    Note,
    Origin,
    PasswordError,
    Record,
    SealedEdit,
    Seizure,
    Session,
    Span,
    derived_key,
)
from medio.med import possible_keys
from viewer.model.marks.unsaved import Unsaved
from viewer.model.user import storage

KIND = "pending marks"
VERSION = 2
_RECORD_FIELDS = ("type", "time", "end_time", "text", "encryption")
_SEIZURE_FIELDS = ("channels", "onset_kind", "classification", "reviewer")


@dataclass(frozen=True)
class Label:
    """What can be told of a waiting edit without a password. A file of version 1 has only its level."""

    place: str = ""  # See `place_of`. It stands for the recording's path.
    folder: str = ""  # The same for the recording's widest folder.
    path: str = ""  # Empty if the reader has asked that no paths be kept.
    changes: int = 1
    is_set_aside: bool = False
    level: int = 0
    key_recipe: str = ""


def place_of(path: str) -> str:
    """The same for all spellings of a path, and it does not tell the path."""
    return hashlib.sha256(os.fsencode(os.path.normcase(os.path.realpath(path)))).hexdigest()[:32]


def write(path: Path, unsaved: Unsaved, session: Session, label: Label) -> None:
    """`label` says which recording it is for."""
    key = session.derive_key(KIND, unsaved.level)
    if unsaved.level and not key:
        raise PermissionError("The recording has been locked")
    edit = unsaved.edit
    data = {
        "changes": [[_as_json(old), _as_json(new)] for old, new in edit.changes],
        "epoch": edit.epoch,
        "reverts": edit.reverts,
        "id": edit.id,
        "bystanders": edit.bystanders,
        "title": unsaved.title,
        "refusal": unsaved.refusal,
        "absorbed": unsaved.absorbed,
        "is_from_first_release": unsaved.is_from_first_release,
        "start_time": session.start_time + session.epoch - edit.epoch,
    }
    label = replace(label, changes=len(edit.changes), is_set_aside=bool(unsaved.refusal), level=unsaved.level)
    storage.write(path, KIND, data, key, unsaved.level, version=VERSION, label=asdict(label))


def read_label(path: Path) -> Label:
    """A file that is damaged, or from a later medtrace, gets a plain one, so that it is listed all the same."""
    try:
        document = storage.read_document(path, KIND, VERSION)
        label = Label(**document["label"]) if "label" in document else Label(level=document.get("level", 0))
    except (MedioError, TypeError):
        return Label()
    is_sound = all(isinstance(value, type(getattr(Label, name))) for name, value in vars(label).items())
    return label if is_sound else Label()


def read(path: Path, identity: str, keys: list[bytes]) -> tuple[Unsaved, int | None]:
    """The edit, and when its recording starts if that was kept. Raises PasswordError if none of the keys opens it.

    `keys` may be those of the recording at the edit's level, and `identity` is what the recording had then.
    """
    document = storage.read_document(path, KIND, VERSION)
    data = _opened(document, [derived_key(key, KIND, identity) for key in keys], path)
    level = document.get("level", 0)
    try:
        if document["version"] == 1:
            return _from_version_1(data, level, path.name), None
        changes = tuple((_from_json(old), _from_json(new)) for old, new in data["changes"])
        bystanders = tuple(Likeness(int(time), int(checksum)) for time, checksum in data.get("bystanders", ()))
        edit = SealedEdit(changes, int(data["epoch"]), data["reverts"], data["id"], bystanders)
        details = data["refusal"], tuple(data["absorbed"]), data["is_from_first_release"]
        return Unsaved(edit, data["title"], level, *details, file_name=path.name), int(data["start_time"])
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise DamagedError(f"{path} is damaged.") from error


def keys_from_password(password: str, label: Label, present_recipe: str = "") -> list[bytes]:
    """The keys that a former password may have given. Version 1 kept no recipe, so the present one is tried too."""
    recipes = {label.key_recipe} if label.place else {"", present_recipe}
    return [key for recipe in recipes for key in possible_keys(recipe, password, label.level)]


def _opened(document: dict[str, Any], keys: list[bytes], path: Path) -> Any:
    if "sealed" not in document:
        return document.get("data")
    for key in keys:
        if (data := storage.unsealed(document, KIND, key)) is not None:
            return data
    raise PasswordError(f"{path} needs the password with which its marks were made.")


def _from_version_1(data: Any, level: int, name: str) -> Unsaved:
    changes = []
    for old, new in data:
        record = _from_json(new)
        if record and record.encryption is None:  # It meant the highest that was unlocked then.
            record = record.changed(encryption=level)
        changes.append((_from_json(old), record))
    edit = SealedEdit(tuple(changes), id=hashlib.sha256(name.encode()).hexdigest()[:16])
    return Unsaved(edit, "change", level, is_from_first_release=True, file_name=name)


def _as_json(record: Record | None) -> dict[str, Any] | None:
    if record is None:
        return None
    names = (*_RECORD_FIELDS, *_SEIZURE_FIELDS) if isinstance(record, Seizure) else _RECORD_FIELDS
    values = {name: getattr(record, name) for name in names} | {"fields": dict(record.fields), "origin": None}
    if origin := record.origin:
        values["origin"] = [origin.file, origin.level, origin.channel, origin.segment, origin.version]
        values["stored"] = base64.b64encode(origin.stored).decode()
    return values


def _from_json(values: dict[str, Any] | None) -> Record | None:
    if values is None:
        return None
    kind = {"Note": Note, "Seiz": Seizure, "Sgmt": Span}[values.pop("type")]
    place, stored = values.pop("origin"), base64.b64decode(values.pop("stored", ""))
    return kind(values.pop("time"), **values, origin=place and replace(Origin(*place), stored=stored))
