"""`depm-geo app`: a project's page in the browser, served to this computer alone."""

import html
import json
import os
import secrets
import sys
import tempfile
import threading
import webbrowser
from pathlib import Path
from typing import Annotated, Any

import typer

from depm_geo._projects._archive import open_folder
from depm_geo.errors import DepmError

DEFAULT_FOLDER = Path("depm-project")
_KERNEL = "depm-geo"
_SETTINGS = {
    "allow_remote_access": False,
    "ws_ping_interval": 0,  # a page must outlast a laptop's sleep
    # Voilà's page waits for an icon font from a public server, which at sea may never answer.
    "headers": {
        "Content-Security-Policy": "style-src 'self' 'unsafe-inline'; frame-ancestors 'self'"
    },
}


def app(
    folder: Annotated[
        Path, typer.Argument(help="The project's folder, which is made if need be; or its zip.")
    ] = DEFAULT_FOLDER,
    port: Annotated[
        int, typer.Option(min=1, max=65535, help="The first port to try on this computer.")
    ] = 8866,
    browser: Annotated[bool, typer.Option(help="Open the page in your browser.")] = True,
) -> None:
    """Open a project in your browser: plan a survey, log it, assess it and advise on a catch."""
    try:
        from voila.app import Voila
    except ImportError:
        raise DepmError(
            "The app needs Voilà, which is not installed. Install it, and try again:\n"
            f'  "{sys.executable}" -m pip install "voila>=0.5.8" ipykernel'
        ) from None
    path, token = open_folder(folder).path, secrets.token_hex(24)
    with tempfile.TemporaryDirectory(prefix="depm-app-", ignore_cleanup_errors=True) as private:
        home = Path(private)

        class Server(Voila):
            def launch_browser(self) -> None:  # Voilà's own leaves out the token
                _announce(path, f"http://127.0.0.1:{self.port}/?token={token}", home, browser)

        server = Server.instance(
            ip="127.0.0.1",
            port=port,
            token=token,
            notebook_path=str(_write_page(home, path)),
            tornado_settings=_SETTINGS,
            config_file_paths=[private],  # or a voila.py in the current folder would be run
            connection_dir_root=private,
            log_level="ERROR",
        )
        server.initialize(["--MappingKernelManager.cull_idle_timeout=3600"])
        server.start()


def _write_page(home: Path, folder: Path) -> Path:
    """A notebook of one cell, with a kernel that is this Python, whatever others Jupyter knows."""
    kernel: dict[str, Any] = {"name": _KERNEL, "display_name": _KERNEL, "language": "python"}
    launch = [
        sys.executable,
        "-m",
        "ipykernel_launcher",
        "-f",
        "{connection_file}",
        "--log-level=ERROR",
    ]
    cell: dict[str, Any] = {
        "cell_type": "code",
        "id": "page",
        "execution_count": None,
        "metadata": {},
        "outputs": [],
        "source": f"import depm_geo as dg\n\ndg.project({str(folder)!r})",
    }
    metadata = {"kernelspec": kernel, "title": f"{folder.name} · depm-geo"}
    notebook = {"cells": [cell], "metadata": metadata, "nbformat": 4, "nbformat_minor": 5}
    page, spec = home / "page" / "depm-geo.ipynb", home / "kernels" / _KERNEL / "kernel.json"
    for file, record in ((page, notebook), (spec, kernel | {"argv": launch})):
        file.parent.mkdir(parents=True)
        file.write_text(json.dumps(record), encoding="utf-8")
    others = os.environ.get("JUPYTER_PATH")
    os.environ["JUPYTER_PATH"] = os.pathsep.join(filter(None, (str(home), others)))
    return page


def _announce(folder: Path, url: str, home: Path, browser: bool) -> None:
    typer.echo(f"The project is in {folder}, and each change is saved there at once.")
    typer.echo(f"Its page, for this computer alone, is at\n\n    {url}\n")
    typer.echo("Leave this window open while you work. Ctrl+C stops the app.")
    sys.stdout.flush()
    if browser:
        # By way of a private file, because other users can read a browser's command line.
        door = home / "open.html"
        refresh = f'<meta http-equiv="refresh" content="0;url={html.escape(url)}">'
        door.write_text(refresh, encoding="utf-8")
        threading.Thread(target=webbrowser.open, args=[door.as_uri()], daemon=True).start()
