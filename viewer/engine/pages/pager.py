"""The thread that makes pages: first the one on show, then those that the reader will probably want next."""

import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress

from medio.toolkit import Lru
from viewer.engine import ending_threads, right_of_way
from viewer.engine.pages.renderer import Renderer
from viewer.engine.signal.page_request import Page, PageRequest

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
        self._renderer = renderer
        self._on_page = on_page
        self._on_error = on_error
        self._pages = Lru(budget)
        self._wanted: PageRequest | None = None  # The page on show, until work on it begins.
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
            self._shown = wanted
            self._wanted = None if page else wanted
            self._ahead = list(ahead)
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
        """Drop all pages and decoded data. If the thread hangs on a share, it does so itself when it comes back."""
        with self._changed:
            self._closed = True
            self._changed.notify()
        self._pages.clear()
        ending_threads.let_end(self._thread)

    def _next(self) -> tuple[PageRequest, bool] | None:
        """Wait for a request, and return it with whether it is on show. None once closed."""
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
        try:
            while task := self._next():
                request, is_shown = task
                if is_shown:
                    self._show(request)
                else:
                    self._read_ahead(request)
        finally:
            self._pages.clear()
            self._renderer.close()

    def _show(self, request: PageRequest) -> None:
        def is_wanted() -> bool:
            return self._shown == request and not self._closed

        ready = self._pages.get(request)
        try:
            for page in [ready] if ready else self._renderer.pages(request, is_wanted):
                if self._closed:
                    return
                self._keep(page)
                self._ahead_from = time.monotonic() + _PAINT_SECONDS
                self._on_page(page)
        except Exception as error:
            if not self._closed:
                self._on_error(error)

    def _read_ahead(self, request: PageRequest) -> None:
        def is_overtaken() -> bool:
            return self._closed or self._wanted not in (None, request)

        if not self._pages.get(request):
            with suppress(Exception):  # A page ahead that fails is tried again, and reported, when it is wanted.
                self._keep(self._renderer.ahead(request, is_overtaken))

    def _keep(self, page: Page | None) -> None:
        if page and not page.unread and page.image is not None:
            # Memory that is used again is much quicker than new memory, so only a few pages are kept.
            size = max(page.image.nbytes + page.columns.nbytes, self._pages.budget // _PAGES_KEPT)
            self._pages.put(page.request, page, size)
