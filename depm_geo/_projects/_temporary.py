"""Temporary projects. Each is found only by a secret that its visitor's browser tab holds."""

import hashlib
import re
import secrets
import shutil
import tempfile
import time
from contextlib import suppress
from pathlib import Path

from depm_geo._projects._folder import Folder
from depm_geo.errors import DepmError

KEPT_DAYS = 7
_PREFIX = "depm-visit-"


def new_visit() -> str:
    """The secret of a new temporary project. Those long left are cleared away."""
    oldest = time.time() - KEPT_DAYS * 86_400
    for path in Path(tempfile.gettempdir()).glob(f"{_PREFIX}*"):
        with suppress(OSError):
            if max(each.stat().st_mtime for each in (path, *path.rglob("*"))) < oldest:
                shutil.rmtree(path)
    return secrets.token_hex(24)


def visit_folder(secret: str) -> Folder:
    """The folder's name is a digest, so a list of the server's folders gives no secret away."""
    if not re.fullmatch(r"[0-9a-f]{48}", secret):
        raise DepmError("This tab's earlier project could not be found, so this is a new one.")
    digest = hashlib.sha256(secret.encode("ascii")).hexdigest()[:32]
    path = Path(tempfile.gettempdir(), _PREFIX + digest)
    path.mkdir(mode=0o700, exist_ok=True)
    return Folder(path)
