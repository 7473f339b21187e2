"""The thread that makes pages: first the one on show, then those that the reader will probably want next."""

import threading
import time
from collections.abc import Callable, Sequence

from medio.toolkit import Lru
from viewer.engine import right_of_way
from viewer.engine.pages.renderer import Renderer
from viewer.engine.signal.feeds import Page, PageRequest

_PAGES_KEPT = 6
_PAINT_SECONDS = 0.012  # Reading ahead waits this long for the window to paint, which it would slow.


class Pager:
    """The callbacks run on its own thread. `idle` is set while it has nothing to do."""

    def __init__(
        self,
        renderer: Renderer,
        budget: int,
        idle: threading.Event,
        on_page: Callable[[Page], None],
        on_error: Callable[[Exception], None],
    ) -> None:
        self.idle = idle
        self._renderer, self._on_page, self._on_error = renderer, on_page, on_error
        self._pages = Lru(budget)
        self._wanted: PageRequest | None = None
        self._ahead: list[PageRequest] = []
        self._shown: PageRequest | None = None
        self._stale = self._closed = False
        self._ahead_from = 0.0
        self._changed = threading.Condition()
        self.idle.set()
        self._thread = threading.Thread(target=self._run, name="pager", daemon=True)
        self._thread.start()

    def request(self, wanted: PageRequest, ahead: Sequence[PageRequest] = ()) -> Page | None:
        """Replace all earlier requests. Returns the page if it is ready; otherwise it comes by the callback."""
        page = None if self._stale else self._pages.get(wanted)
        with self._changed:
            self._shown, self._wanted, self._ahead = wanted, None if page else wanted, list(ahead)
            self._ahead_from = time.monotonic() + _PAINT_SECONDS
            self.idle.clear()
            self._changed.notify()
        return page

    def invalidate(self) -> None:
        """Drop all that is cached, because the signals or the keys have changed."""
        with self._changed:
            self._stale = True
            self._changed.notify()

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify()
        self._thread.join(2)  # It may be stuck on a share that has dropped.
        self._pages.clear()

    def _next(self) -> tuple[PageRequest, bool] | None:
        with self._changed:
            while not self._closed:
                if self._stale:
                    self._pages.clear()
                    self._renderer.clear()
                    self._stale = False
                if self._wanted:
                    request, self._wanted = self._wanted, None
                    return request, True
                if not self._ahead:
                    self.idle.set()
                    self._changed.wait()
                elif (early := self._ahead_from - time.monotonic()) > 0:
                    self._changed.wait(early)
                else:
                    return self._ahead.pop(0), False
        self.idle.set()
        return None

    def _run(self) -> None:
        right_of_way.keep_behind(right_of_way.FOR_PAGES)
        while task := self._next():
            request, is_shown = task
            try:
                self._show(request) if is_shown else self._read_ahead(request)
            except Exception as error:
                if is_shown:  # A page ahead that fails is tried again, and reported, when it is wanted.
                    self._on_error(error)
        self._renderer.close()

    def _show(self, request: PageRequest) -> None:
        ready = self._pages.get(request)
        made = self._renderer.pages(request, lambda: self._shown == request and not self._closed)
        for page in [ready] if ready else made:
            self._keep(page)
            self._ahead_from = time.monotonic() + _PAINT_SECONDS
            self._on_page(page)

    def _read_ahead(self, request: PageRequest) -> None:
        if not self._pages.get(request):
            self._keep(self._renderer.ahead(request, lambda: self._wanted not in (None, request)))

    def _keep(self, page: Page | None) -> None:
        if page and not page.unread and page.image is not None:
            # Memory that is used again is much quicker than new memory, so only a few pages are kept.
            size = max(page.image.nbytes + page.columns.nbytes, self._pages.budget // _PAGES_KEPT)
            self._pages.put(page.request, page, size)
