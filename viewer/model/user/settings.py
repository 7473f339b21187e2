"""What a user sets once for all recordings. None of it is about a patient."""

from contextlib import suppress
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path

from medio import DamagedError, UnavailableError
from medio.toolkit import reason
from viewer.engine.montage.montages import Derivation
from viewer.model.user import storage

QUICK_LABELS = ("Spike", "Sharp wave", "Slowing", "Artefact", "Eyes open", "Eyes closed", "Awake", "Asleep", "Movement")
HIGHEST_LEVEL = -1
_RECENT = 8
_RANGES = {
    "memory_megabytes": (64, 65536),
    "idle_lock_minutes": (0, 1440),
    "pages_per_second": (0.1, 20),
    "mark_encryption": (-1, 2),
}


@dataclass
class Settings:
    theme: str = "light"
    reviewer: str = ""
    quick_labels: list[str] = field(default_factory=lambda: list(QUICK_LABELS))
    mark_encryption: int = HIGHEST_LEVEL
    idle_lock_minutes: int = 15  # 0 is never
    keep_recent: bool = True
    memory_megabytes: int = 512
    pages_per_second: float = 1.0
    pixels_per_mm: dict[str, float] = field(default_factory=dict)  # by screen
    geometry: str = ""

    @staticmethod
    def load() -> "Settings":
        settings, stored = Settings(), storage.read_or_set_aside(storage.folder("config") / "settings.json", "settings")
        for name in (each.name for each in fields(Settings) if each.name in stored):
            value, default = stored[name], getattr(settings, name)
            if isinstance(value, int | float if isinstance(default, float) else type(default)):
                setattr(
                    settings, name, min(max(value, _RANGES[name][0]), _RANGES[name][1]) if name in _RANGES else value
                )
        settings.quick_labels = [*map(str, settings.quick_labels), *QUICK_LABELS[len(settings.quick_labels) :]][:9]
        return settings

    def save(self) -> None:
        with suppress(OSError):  # They hold for this run all the same.
            storage.write(storage.folder("config") / "settings.json", "settings", asdict(self))

    @property
    def memory_bytes(self) -> int:
        return self.memory_megabytes << 20


def _recent_path() -> Path:
    return storage.folder("data") / "recent.json"


def recent() -> list[str]:
    """Kept apart from the settings, since a path can hold a name."""
    return [
        path for path in storage.read_or_set_aside(_recent_path(), "recent").get("paths", ()) if isinstance(path, str)
    ]


def remember(path: str) -> None:
    with suppress(OSError):
        storage.write(_recent_path(), "recent", {"paths": list(dict.fromkeys([path, *recent()]))[:_RECENT]})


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
    """To the user's own collection, or to a file to share."""
    path = path or storage.folder("config") / "montages.json"
    try:
        storage.write(path, "montages", {name: list(map(asdict, lines)) for name, lines in montages.items()})
    except OSError as error:
        raise UnavailableError(f"{path} cannot be written: {reason(error)}.") from error
