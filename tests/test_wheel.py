"""The package works when installed, away from its checkout."""

import json
import os
import re
import socket
import subprocess
import sys
import urllib.request
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
RUN = """
import socket, sys
site = sys.argv.pop(1)
if sys.argv[1] != "app":
    socket.socket.connect = socket.getaddrinfo = None
import depm_geo.cli
assert depm_geo.__file__.startswith(site), depm_geo.__file__
depm_geo.cli.main()
"""
PIP = [sys.executable, "-m", "pip", "--quiet"]
OFFLINE = ["--no-index", "--no-deps", "--no-build-isolation"]


@pytest.fixture(params=["wheel", "git"])
def command(request, tmp_path):
    """The arguments that run the installed command, with its folder and environment."""
    source = f"git+{ROOT.as_uri()}"
    if request.param == "wheel":
        subprocess.run([*PIP, "wheel", *OFFLINE, "--wheel-dir", tmp_path, ROOT], check=True)
        [source] = tmp_path.glob("*.whl")
        assert source.stat().st_size < 15e6
    elif not (ROOT / ".git").exists():
        pytest.skip("this is not a git checkout")
    site = str(tmp_path / "site")
    subprocess.run([*PIP, "install", *OFFLINE, "--target", site, source], check=True)
    homes = dict.fromkeys(("JUPYTER_RUNTIME_DIR", "IPYTHONDIR"), str(tmp_path / "home"))
    return lambda job: {
        "args": [sys.executable, "-c", RUN, site, *job.split()],
        "cwd": tmp_path,
        "env": os.environ | homes | {"PYTHONPATH": site},
        "stdout": subprocess.PIPE,
        "encoding": "utf-8",
    }


def test_the_installed_package_assesses_offline_and_serves_the_app(command, tmp_path, request):
    job = "assess --example south_east --adults southern_sardine --json --report r.html"
    record = json.loads(subprocess.run(**command(job), check=True).stdout)
    assert (record["tows"], record["simulated"]) == (205, True)
    assert record["biomass_t"]["low"] < record["biomass_t"]["value"]
    assert (tmp_path / "r.html").exists()

    if request.node.callspec.id == "git":  # pip builds the same wheel, whose app is tried once
        return
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    with subprocess.Popen(**command(f"app bight --no-browser --port {port}")) as app:
        try:
            found = (re.search(r"http://127\.0\.0\.1:\S+", line) for line in app.stdout)
            direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            with direct.open(next(filter(None, found))[0], timeout=120) as page:
                text = page.read().decode()
        finally:
            app.terminate()
    assert "application/vnd.jupyter.widget-view+json" in text
