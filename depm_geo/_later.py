"""Slow work that follows an edit, off the thread that answers the page."""

import threading
from collections.abc import Callable


class Later:
    """Runs the latest job after a pause, one at a time. A newer job replaces one still waiting."""

    def __init__(self, delay_s: float = 0.3) -> None:
        self._delay_s = delay_s
        self._running = threading.Lock()
        self._timer: threading.Timer | None = None

    def run(self, job: Callable[[], object]) -> None:
        """Queue `job`. Before it shows a result, it must check that the result is still wanted."""

        def work() -> None:
            with self._running:
                if self._timer is timer:
                    job()

        self.cancel()
        self._timer = timer = threading.Timer(self._delay_s, work)
        timer.daemon = True
        timer.start()

    def cancel(self) -> None:
        """Drop the job that is waiting, if there is one."""
        if timer := self._timer:
            timer.cancel()
        self._timer = None

    def wait(self) -> None:
        """Return once the latest job has run."""
        if timer := self._timer:
            timer.join()
