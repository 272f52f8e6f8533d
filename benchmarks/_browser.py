"""Widgets in real Chromium, under JupyterLab and Voilà, for the browser tests and benchmarks."""

import http.client
import json
import os
import re
import secrets
import shutil
import socket
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import nbformat
from playwright.sync_api import Browser, Page, Route, expect, sync_playwright

# Generous, because no test sleeps: a wait ends when its condition holds.
TIMEOUT_S = float(os.environ.get("DEPM_GEO_BROWSER_TIMEOUT_S", 180))
LAPTOP = {"width": 1366, "height": 768}

Position = tuple[float, float]

_ELSEWHERE = re.compile(r"^(?!(https?|wss?)://127\.0\.0\.1[:/]|data:|blob:)")
_COMMANDS = {
    "voila": [
        "voila",
        "--no-browser",
        "--Voila.ip=127.0.0.1",
        "--port={port}",
        "--token={token}",
        "--show_tracebacks=True",
    ],
    "lab": [
        "jupyterlab",
        "--no-browser",
        "--allow-root",
        "--ip=127.0.0.1",
        "--port={port}",
        "--IdentityProvider.token={token}",
        "--expose-app-in-browser",
        "--LabApp.news_url=None",
        "--LabApp.extension_manager=readonly",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--ServerApp.jpserver_extensions=jupyter_lsp=False",
    ],
}
# Keeps hold of each Leaflet map, to turn positions into pixels.
_FIND_MAPS = """
let leaflet;
Object.defineProperty(window, "L", {
  get: () => leaflet,
  set(value) {
    leaflet = value;
    value?.Map?.addInitHook(function () { maps.unshift(this); });
  },
});
const maps = [], showing = (map) => map.getContainer().offsetWidth;
Object.defineProperty(window, "leafletMap", { get: () => maps.find(showing) });
"""


def chromium_path() -> str | None:
    """The system's Chromium or Chrome, if there is one. Otherwise Playwright uses its own."""
    names = ("chromium", "chromium-browser", "google-chrome", "chrome")
    return next(filter(None, map(shutil.which, names)), None)


class Server:
    """JupyterLab ('lab') or Voilà ('voila') on loopback, with a token, serving one folder."""

    def __init__(self, host: str, folder: Path) -> None:
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            self.port = probe.getsockname()[1]
        self.token = secrets.token_hex(16)
        self._log = folder / f".{host}.log"
        options = [part.format(port=self.port, token=self.token) for part in _COMMANDS[host]]
        homes = ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR")
        settings = folder / ".jupyter_config_dir/lab/user-settings/@jupyterlab/apputils-extension"
        settings.mkdir(parents=True, exist_ok=True)
        no_news = json.dumps({"fetchNews": "false"})
        (settings / "notification.jupyterlab-settings").write_text(no_news, encoding="utf-8")
        with self._log.open("wb") as log:
            self._process = subprocess.Popen(
                [sys.executable, "-m", *options],
                cwd=folder,
                env=os.environ | {name: str(folder / f".{name.lower()}") for name in homes},
                stdout=log,
                stderr=log,
            )

    def url(self, path: str) -> str:
        """The address of a page, once the server is listening."""
        deadline = time.monotonic() + TIMEOUT_S
        while self._process.poll() is None and time.monotonic() < deadline:
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", self.port)) == 0:
                    return f"http://127.0.0.1:{self.port}/{path}?token={self.token}"
            time.sleep(0.1)
        raise RuntimeError(f"The server did not start:\n{self._log.read_text(encoding='utf-8')}")

    def end_kernel(self, kernel: str) -> None:
        """Shut a kernel down, to free its memory."""
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=TIMEOUT_S)
        connection.request("DELETE", f"/api/kernels/{kernel}?token={self.token}")
        connection.getresponse()
        connection.close()

    def stop(self) -> None:
        """Stop the server, which stops its kernels."""
        self._process.terminate()
        try:
            self._process.wait(30)
        except subprocess.TimeoutExpired:
            self._process.kill()


class Screen:
    """An open page. `page` is Playwright's; the methods work the map with the real mouse."""

    def __init__(self, page: Page) -> None:
        self.page = page
        self.blocked: list[str] = []
        self.errors: list[str] = []
        page.on("pageerror", lambda error: self.errors.append(str(error)))
        # The widget manager catches a view's errors, and only logs them.
        page.on("console", lambda said: "TypeError" in said.text and self.errors.append(said.text))

    def wait_for_map(self) -> None:
        """Wait until the map is drawn and has come to rest."""
        self.page.wait_for_function(
            """() => {
              const box = window.leafletMap?.getContainer();
              return box?.querySelector(".leaflet-pane :is(path, canvas)")
                && !box.querySelector(".leaflet-land-pane canvas:not(.leaflet-tile-loaded)")
                && !box.querySelector(".leaflet-pan-anim, .leaflet-zoom-anim")
                && !box.closest(".depm-unfitted");
            }"""
        )
        self.page.locator(".leaflet-container:visible").first.scroll_into_view_if_needed()

    def pixel(self, lon: float, lat: float) -> Position:
        """Where a position is on the screen."""
        x, y = self.page.evaluate(
            """([lon, lat]) => {
              const turns = Math.round((leafletMap.getCenter().lng - lon) / 360);
              const point = leafletMap.latLngToContainerPoint([lat, lon + 360 * turns]);
              const box = leafletMap.getContainer().getBoundingClientRect();
              return [box.left + point.x, box.top + point.y];
            }""",
            [lon, lat],
        )
        return x, y

    def is_land(self, lon: float, lat: float) -> bool:
        """Whether land is painted at a position that is in view."""
        return self.page.evaluate(
            """([x, y]) => [...leafletMap.getPane("land").querySelectorAll("canvas")].some(tile => {
              const box = tile.getBoundingClientRect(), scale = tile.width / box.width;
              const at = [(x - box.left) * scale, (y - box.top) * scale];
              return tile.getContext("2d").getImageData(...at, 1, 1).data[3] == 255;
            })""",
            self.pixel(lon, lat),
        )

    def hover(self, lon: float, lat: float) -> None:
        """Move the mouse to a position."""
        self.page.mouse.move(*self.pixel(lon, lat))

    def click(self, lon: float, lat: float) -> None:
        """Click a position."""
        self.page.mouse.click(*self.pixel(lon, lat))

    def drag(self, start: Position, end: Position) -> None:
        """Drag from one position to another."""
        self.hover(*start)
        self.page.mouse.down()
        self.page.mouse.move(*self.pixel(*end), steps=4)
        self.page.mouse.up()

    def drag_handle(self, start: Position, end: Position) -> None:
        """Drag a corner or a handle, once it is there: Geoman remakes them as it starts."""
        self.page.wait_for_function(
            """([x, y]) => {
              const handle = document.elementFromPoint(x, y)?.closest(".leaflet-marker-draggable");
              return handle && performance.now() - (handle.seen ??= performance.now()) > 300;
            }""",
            arg=self.pixel(*start),
        )
        self.drag(start, end)

    def draw(self, corners: Sequence[Position]) -> None:
        """Click out a polygon, once the pen is ready."""
        self.page.wait_for_function("leafletMap.pm.globalDrawModeEnabled()")
        for corner in (*corners, corners[0]):
            self.click(*corner)

    def press(self, label: str) -> None:
        """Click one of the widget's buttons or tabs."""
        self.page.locator(".depm-page, .depm-themed").get_by_role(
            "button", name=label, exact=True
        ).click()

    def expect(self, selector: str, text: str | re.Pattern[str]) -> None:
        """Wait until the first match of a selector contains some text."""
        expect(self.page.locator(selector).first).to_contain_text(text, timeout=TIMEOUT_S * 1000)

    def time_ms(self, act: Any, selectors: Sequence[str], *, restyled: bool = False) -> float:
        """Milliseconds from the last mouse release or key in `act()` until each selector's
        contents have changed, or been `restyled`, and been painted."""
        self.page.evaluate(
            """([selectors, attributes]) => {
              let start;
              for (const kind of ["mouseup", "keydown"])
                addEventListener(kind, () => { start = performance.now(); }, true);
              const changes = selectors.map(selector => new Promise(done =>
                new MutationObserver((_, observer) => {
                  if (start) { observer.disconnect(); done(); }
                }).observe(document.querySelector(selector),
                           {childList: true, subtree: true, attributes})));
              window.timed = Promise.all(changes).then(() => new Promise(done =>
                requestAnimationFrame(() => setTimeout(() => done(performance.now() - start)))));
            }""",
            [list(selectors), restyled],
        )
        act()
        return self.page.evaluate(
            "Promise.race([timed, new Promise((_, fail) => setTimeout(fail, 60000, 'no change'))])"
        )

    def pan_ms(self, lon: float, lat: float) -> float:
        """Milliseconds from a jump of the view until all the land there has been painted."""
        return self.page.evaluate(
            """([lon, lat]) => new Promise((done, fail) => {
              setTimeout(fail, 60000, "no land");
              const start = performance.now();
              leafletMap.eachLayer(layer => layer.options.pane == "land" && layer.once("load", () =>
                requestAnimationFrame(() => setTimeout(() => done(performance.now() - start)))));
              leafletMap.panTo([lat, lon], {animate: false});
            })""",
            [lon, lat],
        )


class Stage:
    """One browser, and a server for each host once it is asked for."""

    def __init__(self, browser: Browser, folder: Path) -> None:
        self.folder = folder
        self._browser = browser
        self._servers: dict[str, Server] = {}

    @contextmanager
    def show(self, source: str | Path, host: str = "voila", **options: Any) -> Iterator[Screen]:
        """Run some code, or a notebook, and yield its page once a widget shows.

        `options` go to Playwright's `new_context`.
        """
        if host not in self._servers:
            self._servers[host] = Server(host, self.folder)
        server, name = self._servers[host], self._notebook(source)
        context = self._browser.new_context(**{"viewport": LAPTOP, **options})
        context.set_default_timeout(TIMEOUT_S * 1000)
        context.add_init_script(_FIND_MAPS)
        screen, sockets = Screen(context.new_page()), []

        def block(route: Route) -> None:
            if "/@fortawesome/" not in route.request.url:  # Voilà's own page asks for its icons
                screen.blocked.append(route.request.url)
            route.abort()

        context.route(_ELSEWHERE, block)
        screen.page.on("websocket", lambda opened: sockets.append(opened.url))
        try:
            if host == "lab":
                _run_in_lab(screen.page, server.url(f"lab/workspaces/{name[:-6]}/tree/{name}"))
            else:
                screen.page.goto(server.url(f"voila/render/{name}"))
            _wait_for_widget(screen)
            yield screen
        finally:
            context.close()
            for kernel in set(re.findall(r"api/kernels/([\w-]+)", " ".join(sockets))):
                server.end_kernel(kernel)

    def close(self) -> None:
        """Stop the servers."""
        for server in self._servers.values():
            server.stop()

    def _notebook(self, source: str | Path) -> str:
        path = self.folder / f"page{secrets.token_hex(4)}.ipynb"
        if isinstance(source, Path):
            shutil.copyfile(source, path)
        else:
            cell = nbformat.v4.new_code_cell(source, metadata={"jupyter": {"source_hidden": True}})
            kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
            notebook = nbformat.v4.new_notebook(cells=[cell], metadata={"kernelspec": kernel})
            path.write_text(json.dumps(notebook), encoding="utf-8")
        return path.name


def _run_in_lab(page: Page, url: str) -> None:
    page.goto(url)
    page.wait_for_function(
        "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status == 'idle'"
    )
    page.evaluate("jupyterapp.restored")
    page.evaluate("void jupyterapp.commands.execute('notebook:run-all-cells')")


def _wait_for_widget(screen: Screen) -> None:
    failed = screen.page.locator("[data-mime-type='application/vnd.jupyter.stderr']").filter(
        has_text=re.compile("Traceback|There was an error")
    )
    shown = screen.page.locator(".depm-page:visible, .leaflet-container:visible")
    shown.or_(failed).first.wait_for()
    if failed.count():
        raise RuntimeError(failed.first.inner_text())
    if screen.page.locator(".leaflet-widgets:visible").count():
        screen.wait_for_map()


@contextmanager
def open_stage(folder: Path) -> Iterator[Stage]:
    """Start Chromium, which can reach loopback alone."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=chromium_path(),
            args=["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--no-proxy-server"],
        )
        stage = Stage(browser, folder)
        try:
            yield stage
        finally:
            browser.close()
            stage.close()


def bare_layer_ms(
    stage: Stage, shapes: Any, *, host: str = "voila", clicks: int = 15
) -> list[float]:
    """The yardstick: what bare ipyleaflet takes, from a click, to replace a layer of shapes.

    `shapes` is a GeoSeries in lon/lat. Both versions of the layer are made beforehand.
    """
    (stage.folder / "bare.json").write_text(shapes.to_json(show_bbox=False), encoding="utf-8")
    west, south, east, north = map(float, shapes.total_bounds)
    middle = (west + east) / 2, (south + north) / 2
    code = f"""
import itertools, json, math, pathlib
import ipyleaflet

def coloured(colour):
    data = json.loads(pathlib.Path("bare.json").read_text())
    for feature in data["features"]:
        feature["properties"] = {{"style": {{"fillColor": colour, "weight": 0.5}}}}
    return data

versions = itertools.cycle([coloured("orange"), coloured("blue")])
layer = ipyleaflet.GeoJSON(data=next(versions), point_style={{"radius": 2}})
zoom = math.floor(math.log2(500 / {max(east - west, north - south)}))
view = ipyleaflet.Map(layers=[layer], center={middle[::-1]}, zoom=zoom, double_click_zoom=False)
view.on_interaction(lambda **e: e["type"] == "click" and setattr(layer, "data", next(versions)))
view
"""
    with stage.show(code, host) as screen:
        times = []
        for _ in range(clicks + 1):
            screen.hover(*middle)
            screen.page.wait_for_timeout(300)  # a person's pause, in which the page settles
            times.append(screen.time_ms(lambda: screen.click(*middle), [".leaflet-overlay-pane"]))
    return times[1:]
