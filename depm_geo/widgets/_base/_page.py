"""The frame of a widget: its toolbar, map, side panel and message line."""

import base64
import functools
import io
import logging
import tempfile
import threading
import uuid
import zipfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from html import escape
from importlib.resources import files
from pathlib import Path

import anywidget
import ipywidgets as w

from depm_geo._controls import Control, page_voice
from depm_geo._findings import Check, message_of
from depm_geo._survey import counted
from depm_geo.errors import DepmError, DepmWarning, collect_warnings
from depm_geo.widgets._base._controls import column, row
from depm_geo.widgets._base._markup import note

_log = logging.getLogger("depm_geo")

Said = Check | DepmWarning | DepmError | str


@functools.cache
def source(name: str) -> str:
    """A script or style sheet beside this module. It travels in a widget, so needs no network."""
    return files(__package__).joinpath(name).read_text(encoding="utf-8")


class _Keys(anywidget.AnyWidget):
    _esm = source("page.js")


class Page:
    """Make this first, guard each callback with it, then `lay_out` the parts.

    Keys stay within it, and Ctrl+Z and Ctrl+Y press its buttons labelled Undo and Redo. `controls`
    names the control for each Python keyword that its messages may mention; see `words`.
    """

    def __init__(self, *, css: str = "", controls: Mapping[str, Control] | None = None) -> None:
        self.controls = dict(controls or {})
        sheet = w.HTML(f"<style>{source('style.css')}{css}</style>", layout={"display": "none"})
        self.widget = column(kind="page")
        keys = _Keys()
        keys.on_msg(lambda *_: _send_texts_again(self.widget))
        self._style = w.Box([sheet, keys], _dom_classes=["depm-style"])
        self._toolbar = row(kind="toolbar")
        self._line = w.HTML(_dom_classes=["depm-line-holder"])
        self._hint = self._link = ""
        self._quiet = threading.local()
        self.message = ""
        self.outdated: Callable[[], bool] = lambda: False  # asked before a file is handed over

    def lay_out(
        self, *, toolbar: Sequence[w.Widget], main: w.Widget, side: Sequence[w.Widget]
    ) -> None:
        """Put the toolbar on top, the map on the left and the panels on the right."""
        left = column(main, self._line, kind="main")
        body = row(left, column(*side, kind="side"), kind="body") if side else left
        self._toolbar.children = tuple(toolbar)
        self.widget.children = (self._style, self._toolbar, body)

    def add_to_toolbar(self, *widgets: w.Widget) -> None:
        """Put more at the end of the toolbar."""
        self._toolbar.children += widgets

    def words(self, said: Said, otherwise: str = "") -> str:
        """A message with the cures that this page has controls for, or else `otherwise`."""
        return message_of(said).worded(page_voice(self.controls), otherwise)

    def hint(self, text: str) -> None:
        """Set what the message line says while there is nothing else to say."""
        self._hint = text
        self.say("")

    def say(self, text: Said, kind: str = "info") -> None:
        """Show a message until the next action. `kind` is 'info', 'warning' or 'error'."""
        self.message, self._link = self.words(text), ""
        self._write(kind if text else "hint")

    @contextmanager
    def working(self, text: str) -> Iterator[None]:
        """Say at once what a slow step is doing, until it ends."""
        self.say(text, "working")
        try:
            yield
        finally:
            if self.message == text:
                self.say("")

    def warn_of(self, found: Iterable[Said]) -> None:
        """Show warnings, each once."""
        self.say(" ".join(dict.fromkeys(map(self.words, found))), "warning")

    def download(self, name: str, content: str | bytes, media_type: str) -> None:
        """Hand a file to the browser, since the server's disk may not be the user's."""
        if self.outdated():
            return
        data = content.encode("utf-8") if isinstance(content, str) else content
        url = f"data:{media_type};base64,{base64.b64encode(data).decode('ascii')}"
        # The image clicks the link, once: a reloaded page must not save the file again.
        once = f"sessionStorage.depm{uuid.uuid4().hex}"
        click = f"if(!{once}){{{once}=1;this.previousSibling.click()}}"
        self.message = f"Your browser is saving {name}."
        self._link = (
            f' <a download="{escape(name)}" href="{url}">Save it again</a>'
            f'<img hidden src="data:," onerror="{click}">'
        )
        self._write("info")

    def download_file(self, name: str, write: Callable[[Path], object]) -> None:
        """Hand over the file that `write(path)` makes, or a zip if it makes several."""
        with tempfile.TemporaryDirectory() as folder:
            write(Path(folder, name))
            parts = sorted(part for part in Path(folder).rglob("*") if part.is_file())
            if len(parts) == 1:
                self.download(parts[0].name, parts[0].read_bytes(), "application/octet-stream")
                return
            with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
                for part in parts:
                    archive.write(part, part.relative_to(folder))
        self.download(f"{Path(name).stem}.zip", packed.getvalue(), "application/zip")

    def guard(
        self, action: Callable[..., object], *, clear: bool = True, otherwise: str = ""
    ) -> Callable[..., None]:
        """Wrap a callback so that its errors and warnings show, which Jupyter would swallow.

        The last message is cleared first, unless `clear` is false, as suits hovering. `otherwise`
        is said in place of cures that the page has no control for.
        """

        @functools.wraps(action)
        def guarded(*args: object, **kwargs: object) -> None:
            if getattr(self._quiet, "on", False):
                return
            if clear and self.message:
                self.say("")
            try:
                with collect_warnings() as warnings:
                    action(*args, **kwargs)
            except DepmError as error:
                self.say(self.words(error, otherwise), "error")
            except Exception as error:
                _log.exception("A widget's callback failed")
                cause = f"{type(error).__name__}: {error}"
                self.say(f"That failed through a fault in depm-geo ({cause}).", "error")
            else:
                if warnings:  # beside any download, which would be lost with its link
                    said = " ".join(dict.fromkeys(self.words(each, otherwise) for each in warnings))
                    self.message = f"{said} {self.message}" if self._link else said
                    self._write("warning")

        return guarded

    @contextmanager
    def quietly(self) -> Iterator[None]:
        """Set controls from code without setting off their guarded callbacks."""
        before, self._quiet.on = getattr(self._quiet, "on", False), True
        try:
            yield
        finally:
            self._quiet.on = before

    def close(self) -> None:
        """Close every widget on the page, so that the kernel and the browser can free them."""
        close_all(self.widget)

    def _write(self, kind: str) -> None:
        html = escape(self.message or self._hint) + self._link
        role = "alert" if kind == "error" else "status"
        self._line.value = f'<div class="depm-message depm-{kind}" role="{role}">{html}</div>'


def _send_texts_again(widget: w.Widget) -> None:
    """A result that arrives while a browser is loading the page is lost on the way."""
    if isinstance(widget, w.HTML):
        widget.send_state("value")
    for key in {"children", "controls", "widget"} & set(widget.keys):
        held = getattr(widget, key)
        for part in held if isinstance(held, tuple | list) else (held,):
            _send_texts_again(part)


def close_all(widget: w.Widget) -> None:
    """Close a widget and all that it holds. `Widget.close` leaves even its layout open."""
    if widget.comm is None:
        return
    held = [getattr(widget, key) for key in widget.keys]
    widget.close()
    for value in held:
        for part in value if isinstance(value, tuple | list) else (value,):
            if isinstance(part, w.Widget):
                close_all(part)


def cautions(page: Page, found: Iterable[Said]) -> str:
    """Warnings as notes, each once."""
    texts = dict.fromkeys(filter(None, map(page.words, found)))
    return "".join(note(text, "warning") for text in texts)


def findings_html(page: Page, findings: Sequence[Check]) -> str:
    """Those that could change the advice, and the rest folded away under them."""
    grave = cautions(page, (each for each in findings if each.grave))
    rest = [note(page.words(each)) for each in findings if not each.grave]
    if not rest:
        return grave
    summary = f'<summary class="depm-note">{counted(len(rest), "lesser finding")}</summary>'
    return f"{grave}<details{'' if grave else ' open'}>{summary}{''.join(rest)}</details>"


def redrawing(
    page: Page, action: Callable[..., object], draw: Callable[[], object]
) -> Callable[..., None]:
    """A guarded action after which the page shows what is in force, even if it was refused."""

    def act(*args: object) -> None:
        try:
            action(*args)
        finally:
            draw()

    return page.guard(act)
