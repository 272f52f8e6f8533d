"""A button that takes a file from the user's own computer. Nothing is written to disk."""

import io
from collections.abc import Callable

import ipywidgets as w

from depm_geo.widgets._base import Page


class Upload(io.BytesIO):
    """An uploaded file, in the form that the readers take."""

    def __init__(self, name: str, content: bytes) -> None:
        super().__init__(content)
        self.name = name

    def fresh(self) -> "Upload":
        """The same file, unread."""
        return Upload(self.name, self.getvalue())


def upload_button(label: str, page: Page, take: Callable[[Upload], object]) -> w.FileUpload:
    """Calls `take` with each file chosen."""
    widget = w.FileUpload(description=label, icon="", tooltip=label)

    def received(files: tuple) -> None:
        if files:
            widget.value = ()  # so that the same file, once mended, can be chosen again
            take(Upload(files[0]["name"], bytes(files[0]["content"])))

    guarded = page.guard(received)
    widget.observe(lambda change: change.new and guarded(change.new), "value")
    return widget
