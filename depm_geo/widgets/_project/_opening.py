"""Any file that the project can take, sent to the step that it belongs to."""

import re
import tempfile
import zipfile
from contextlib import suppress
from pathlib import Path
from typing import Any

from depm_geo._projects._archive import unzip_into
from depm_geo._projects._area_choices import CHOICES_FILE, AreaChoices
from depm_geo._projects._cruises import CRUISES_FILE, Cruises
from depm_geo._projects._folder import AREA_CHOICES, LOG, PLAN, PROJECT, SCENARIO, in_survey
from depm_geo._stored import as_json, name_of, parse_json, text_of
from depm_geo.biomass import HarvestRules
from depm_geo.design._plan_format import PLAN_FILE
from depm_geo.errors import DepmError
from depm_geo.widgets._at_sea import at_sea
from depm_geo.widgets._base import Upload
from depm_geo.widgets._designer import design_survey
from depm_geo.widgets._live import from_scenario
from depm_geo.widgets._project._navigation import (
    ADVICE,
    AREAS,
    ASSESS,
    HOME,
    PLANNING,
    SEA,
    YEARS,
    Desk,
)

_SURVEY_PARTS = {
    "depm-geo scenario": (SCENARIO, ASSESS),
    "depm-geo sea log": (LOG, SEA),
    PLAN_FILE.name: (PLAN, PLANNING),
}


def open_ours(desk: Desk, file: Upload) -> bool:
    """Open a file if depm-geo wrote it, and return whether it did."""
    content = file.getvalue()
    if _is_zipped_project(file):
        keys = unzip_into(desk.folder, content, file.name)
        desk.key = keys[0] if keys else desk.key
        desk.go(HOME)
        return True
    record = parse_json(content) or parse_json(text_of(content).split("\n", 1)[0]) or {}
    kind = str(record.get("format"))
    if kind in _SURVEY_PARTS:
        part, place = _SURVEY_PARTS[kind]
        _try_opening(part, file)
        key = desk.survey_for(Path(file.name).stem, PLAN, LOG, SCENARIO)
        desk.folder.write(in_survey(key, part), content)
        desk.go(place)
    elif kind == "depm-geo harvest rules":
        desk.work.use_rules(HarvestRules.load(file))
        desk.go(ADVICE)
    elif kind == CRUISES_FILE.name:
        desk.work.use_cruises(CRUISES_FILE.read(file, Cruises.from_dict))
        desk.step(YEARS).receive(AREAS)
    elif kind == CHOICES_FILE.name:
        choices = CHOICES_FILE.read(file, AreaChoices.from_dict)
        desk.folder.replace(AREA_CHOICES, as_json(choices.to_dict()))
        desk.step(YEARS).receive(AREAS)
    elif kind.startswith("depm-geo"):
        raise DepmError(
            f"{file.name} is only a part of a project. Zip the project's folder, and open that."
        )
    return kind.startswith("depm-geo")


def new_log(stations: Any) -> bytes:
    """The file of a voyage that is about to start."""
    with tempfile.TemporaryDirectory() as scratch:
        return at_sea(Path(scratch, LOG), stations).path.read_bytes()


def _try_opening(part: str, file: Upload) -> None:
    """A file that cannot be opened must not enter the project."""
    if part == SCENARIO:
        from_scenario(file.getvalue(), file.name)
        return
    with tempfile.TemporaryDirectory() as scratch:
        name = re.sub(r"[^\w ().-]", "_", name_of(file))[-100:].lstrip(".") or part  # for messages
        (path := Path(scratch, name)).write_bytes(file.getvalue())
        at_sea(path) if part == LOG else design_survey(path=path)


def _is_zipped_project(file: Upload) -> bool:
    """Workbooks and zipped shapefiles are zips too."""
    with suppress(zipfile.BadZipFile, NotImplementedError, ValueError, OSError):
        names = zipfile.ZipFile(Upload(file.name, file.getvalue())).namelist()
        return any(name.replace("\\", "/").split("/")[-1] == PROJECT for name in names)
    return False
