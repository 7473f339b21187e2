"""What a user sets once for all recordings. None of it is about a patient."""

from contextlib import suppress
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any

from medio import DamagedError, UnavailableError
from medio.toolkit import reason
from viewer.engine.montage.montages import Derivation
from viewer.model.user import storage

QUICK_LABELS = ("Spike", "Sharp wave", "Slowing", "Artefact", "Eyes open", "Eyes closed", "Awake", "Asleep", "Movement")
HIGHEST_LEVEL = -1  # For `mark_encryption`: whichever level the password has opened.
_MOST_RECENT = 8
_RANGES = {
    "memory_megabytes": (64, 65536),
    "idle_lock_minutes": (0, 1440),
    "pages_per_second": (0.1, 20),
    "mark_encryption": (-1, 2),
}


@dataclass
class Settings:
    """The user's preferences."""

    theme: str = "light"
    reviewer: str = ""
    quick_labels: list[str] = field(default_factory=lambda: list(QUICK_LABELS))
    mark_encryption: int = HIGHEST_LEVEL
    idle_lock_minutes: int = 15  # 0 is never
    keep_recent: bool = True
    memory_megabytes: int = 512
    pages_per_second: float = 1.0
    pixels_per_mm: dict[str, float] = field(default_factory=dict)  # by screen
    geometry: str = ""  # of the window, as Qt saves it

    @staticmethod
    def load() -> "Settings":
        """The stored settings. One that is missing or unusable has its default."""
        settings = Settings()
        stored = storage.read_or_set_aside(_settings_path(), "settings")
        for name in (each.name for each in fields(Settings)):
            if name in stored and _is_of_same_kind(stored[name], getattr(settings, name)):
                setattr(settings, name, _within_range(name, stored[name]))
        own_labels = [str(label) for label in settings.quick_labels[: len(QUICK_LABELS)]]
        settings.quick_labels = [*own_labels, *QUICK_LABELS[len(own_labels) :]]
        return settings

    def save(self) -> None:
        with suppress(OSError):  # They hold for this run all the same.
            storage.write(_settings_path(), "settings", asdict(self))

    @property
    def memory_bytes(self) -> int:
        return self.memory_megabytes << 20


def _is_of_same_kind(value: object, default: object) -> bool:
    if isinstance(default, float):
        return isinstance(value, int | float)
    return isinstance(value, type(default))


def _within_range(name: str, value: Any) -> Any:
    if name not in _RANGES:
        return value
    lowest, highest = _RANGES[name]
    return min(max(value, lowest), highest)


def _settings_path() -> Path:
    return storage.folder("config") / "settings.json"


def _recent_path() -> Path:
    return storage.folder("data") / "recent.json"


def recent() -> list[str]:
    """The paths that were last opened. They are kept apart from the settings, since a path can hold a name."""
    stored = storage.read_or_set_aside(_recent_path(), "recent")
    return [path for path in stored.get("paths", ()) if isinstance(path, str)]


def remember(path: str) -> None:
    """Put a path first among the recent ones."""
    paths = list(dict.fromkeys([path, *recent()]))
    with suppress(OSError):
        storage.write(_recent_path(), "recent", {"paths": paths[:_MOST_RECENT]})


def clear_recent() -> None:
    _recent_path().unlink(missing_ok=True)


def _montages_of(data: dict, path: Path) -> dict[str, list[Derivation]]:
    try:
        return {
            name: [Derivation(**{key: str(value) for key, value in each.items()}) for each in lines]
            for name, lines in data.items()
        }
    except (TypeError, AttributeError) as error:
        raise DamagedError(f"{path} is not a medtrace montages file.") from error


def own_montages() -> dict[str, list[Derivation]]:
    path = storage.folder("config") / "montages.json"
    with suppress(DamagedError):
        return _montages_of(storage.read_or_set_aside(path, "montages"), path)
    return {}


def read_montages(path: Path) -> dict[str, list[Derivation]]:
    try:
        return _montages_of(storage.read(path, "montages"), path)
    except OSError as error:
        raise UnavailableError(f"{path} cannot be read: {reason(error)}.") from error


def save_montages(montages: dict[str, list[Derivation]], path: Path | None = None) -> None:
    """Write montages to the user's own collection, or to a file to share."""
    path = path or storage.folder("config") / "montages.json"
    try:
        storage.write(path, "montages", {name: list(map(asdict, lines)) for name, lines in montages.items()})
    except OSError as error:
        raise UnavailableError(f"{path} cannot be written: {reason(error)}.") from error
