"""A cache that keeps the most recently used values within a budget of bytes."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Any

_ENTRY_BYTES = 600  # Python's own cost for a key, an entry and an array object.


class Lru:
    """Values by key, within a budget of bytes. `on_evict` gets each key that is pushed out. Safe for threads."""

    def __init__(self, budget: int, on_evict: Callable[[Any], None] | None = None) -> None:
        self._on_evict = on_evict
        self.budget = budget
        self.used = 0
        self._entries: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()
        self._lock = threading.Lock()

    def get(self, key: Hashable) -> Any:
        with self._lock:
            if entry := self._entries.get(key):
                self._entries.move_to_end(key)
                return entry[0]
            return None

    def put(self, key: Hashable, value: Any, size: int) -> None:
        with self._lock:
            _, replaced_size = self._entries.pop(key, (None, 0))
            self.used += size + _ENTRY_BYTES - replaced_size
            self._entries[key] = (value, size + _ENTRY_BYTES)
            while self.used > self.budget and len(self._entries) > 1:
                evicted, (_, freed) = self._entries.popitem(last=False)
                self.used -= freed
                if self._on_evict:
                    self._on_evict(evicted)

    def clear(self) -> None:
        with self._lock:
            self._entries.clear()
            self.used = 0
