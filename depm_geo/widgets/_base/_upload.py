"""A button that takes a file from the user's own computer. Nothing is written to disk."""

import io
from collections.abc import Callable, Sequence
from typing import Any

import anywidget
import traitlets

from depm_geo.errors import DepmError
from depm_geo.io._sources._source import MAX_FILE_BYTES
from depm_geo.widgets._base._page import Page, source

OUTLINE = "Save it from a GIS with its coordinate system, or list its corners in signed degrees."


class Upload(io.BytesIO):
    """An uploaded file, in the form that the readers take."""

    def __init__(self, name: str, content: bytes) -> None:
        super().__init__(content)
        self.name = name

    def fresh(self) -> "Upload":
        """The same file, unread."""
        return Upload(self.name, self.getvalue())


class UploadButton(anywidget.AnyWidget):
    """Get one from `upload_button`. `receive(name, content)` does what choosing a file does."""

    _esm = source("upload.js")
    description = traitlets.Unicode().tag(sync=True)
    accept = traitlets.Unicode().tag(sync=True)
    disabled = traitlets.Bool().tag(sync=True)
    most_bytes = traitlets.Int().tag(sync=True)

    def __init__(
        self, page: Page, take: Callable[[Upload], object], otherwise: str, **traits: object
    ) -> None:
        super().__init__(_dom_classes=["depm-upload"], **traits)
        self._pieces = bytearray()
        self.receive = page.guard(
            lambda name, content: take(Upload(name, content)), otherwise=otherwise
        )
        gather = page.guard(self._gather, clear=False)
        self.on_msg(lambda _, said, buffers: gather(said, buffers))

    def _gather(self, said: dict[str, Any], buffers: Sequence[memoryview]) -> None:
        name, size = said["name"], said["size"]
        if size > self.most_bytes:
            raise DepmError(
                f"{name} is {size / 1e6:,.1f} MB, and this page takes up to "
                f"{self.most_bytes / 1e6:,g} MB. Nothing was read. Keep only the part that you "
                "need, and choose it again."
            )
        if not said.get("start"):
            self._pieces.clear()
        if said.get("unreadable") or said["start"] != len(self._pieces):
            raise DepmError(
                f"{name} could not be read. Close it in any other program, and choose it again."
            )
        self._pieces += buffers[0] if buffers else b""
        if len(self._pieces) >= size:
            content, self._pieces = bytes(self._pieces), bytearray()
            self.receive(name, content)


def upload_button(
    label: str,
    page: Page,
    take: Callable[[Upload], object],
    *,
    otherwise: str = "",
    accept: str = "",
    most_mb: float | None = None,
) -> UploadButton:
    """Calls `take` with the file chosen. One past the limit is not sent; the page says so.

    `otherwise` says how to mend the file, where the page has no control for a reader's cure.
    """
    most = MAX_FILE_BYTES if most_mb is None else round(1e6 * most_mb)
    return UploadButton(page, take, otherwise, description=label, accept=accept, most_bytes=most)
