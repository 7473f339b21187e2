"""The files in `resources/`, which lies beside this package in a checkout and inside it once installed."""

import json
from functools import cache
from pathlib import Path
from typing import Any

_INSTALLED = Path(__file__).parent / "resources"
FOLDER = _INSTALLED if _INSTALLED.is_dir() else Path(__file__).parents[1] / "resources"


@cache
def load(name: str) -> Any:
    return json.loads((FOLDER / name).read_text("utf-8"))
