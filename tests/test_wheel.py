import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
OFFLINE_RUN = """
import socket, sys
socket.socket.connect = socket.getaddrinfo = None
import depm_geo.cli
assert depm_geo.__file__.startswith(sys.argv.pop(1)), depm_geo.__file__
depm_geo.cli.main()
"""


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="this is not a git checkout")
def test_the_committed_package_installs_from_git_and_runs_offline_elsewhere(tmp_path):
    site = str(tmp_path / "site")
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-compile", "--target", site]
    offline = ["--no-index", "--no-deps", "--no-build-isolation"]
    subprocess.run([*pip, *offline, f"git+{ROOT.as_uri()}"], check=True)
    job = "assess --example south_east --adults southern_sardine --json --report r.html"
    out = subprocess.check_output(
        [sys.executable, "-c", OFFLINE_RUN, site, *job.split()],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": site},
    )
    record = json.loads(out)
    assert (record["tows"], record["simulated"]) == (205, True)
    assert record["biomass_t"]["low"] < record["biomass_t"]["value"]
    assert (tmp_path / "r.html").exists()
