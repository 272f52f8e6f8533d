"""A project as Python sees it."""

from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from depm_geo._arguments import check_choice
from depm_geo._files import PathLike, whole_file
from depm_geo._projects._archive import open_folder, zipped
from depm_geo._projects._chain import Work
from depm_geo._projects._temporary import new_visit, visit_folder
from depm_geo._survey import counted
from depm_geo._text import printable
from depm_geo.assessment import Assessment
from depm_geo.biomass import HarvestAdvice

if TYPE_CHECKING:
    import ipywidgets
    import xarray as xr

    from depm_geo.widgets._project._view import View


def project(folder: PathLike | None = None) -> "Project":
    """Open a project: one page that goes from a survey's plan to advice on the catch.

    Its steps are Plan, At sea, Assess, Series and proxy, and Advice, and you can start at any of
    them. Each change is saved in the folder at once. ``depm-geo app`` opens the same page with no
    notebook.

    Parameters
    ----------
    folder
        The project's folder, which is made if it does not exist; or a zipped project, which is
        unpacked beside itself. With none, the project is a temporary one that no other visitor to
        a hosted page can see. Download it as a zip to keep it.

    Returns
    -------
    Project
        Display it to see the page. It also gives the project's results to Python.

    See Also
    --------
    design_survey, at_sea, explore, explore_proxy : Each step's widget, on its own.

    Examples
    --------
    >>> import tempfile
    >>> import depm_geo as dg
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     dg.project(folder).surveys
    ()
    """
    return Project(folder)


class Project:
    """A folder of surveys, with their series and advice. Get one from `project`, and display it.

    Its results are read from the folder each time, so they follow what is done on the page.
    """

    def __init__(self, folder: PathLike | None = None) -> None:
        self._visit = new_visit() if folder is None else ""
        self._work = Work(visit_folder(self._visit) if folder is None else open_folder(folder))

    @property
    def folder(self) -> Path:
        """Where the project is kept."""
        return self._work.folder.path

    @property
    def surveys(self) -> tuple[str, ...]:
        """The names of its surveys."""
        return tuple(entry.name for entry in self._work.folder.surveys().values())

    @property
    def series(self) -> "xr.Dataset | None":
        """The biomass by year, as from `time_series`, or None if there are no years yet."""
        return self._work.series()

    @property
    def advice(self) -> HarvestAdvice:
        """What `harvest_advice` gives for the choices made at the Advice step."""
        return self._work.advice(self._work.series_if_needed())

    @property
    def widget(self) -> "ipywidgets.Widget":
        """The page, to place among other widgets."""
        return self._view.widget

    def assessment(self, survey: str) -> Assessment:
        """The assessment of one of the `surveys`, with its edits."""
        keys = {entry.name: key for key, entry in self._work.folder.surveys().items()}
        return self._work.assessment(keys[check_choice("survey", survey, keys)])

    def write_report(self, path: PathLike, *, overwrite: bool = False) -> Path:
        """Write the Advice step's report, as one HTML file, and return its path."""
        return _write(path, self._work.report_html().encode("utf-8"), overwrite)

    def write_zip(self, path: PathLike, *, overwrite: bool = False) -> Path:
        """Write the project as one file, which `project` opens, and return its path."""
        return _write(path, zipped(self._work.folder), overwrite)

    def close(self) -> None:
        """Take the page down and free it. Everything has been saved already."""
        if view := vars(self).pop("_view", None):
            view.close()

    @cached_property
    def _view(self) -> "View":
        from depm_geo.widgets._project._view import View  # a script needs no widgets

        return View(self._work, self._visit)

    def __repr__(self) -> str:
        return printable(f"Project in {self.folder}: {counted(len(self.surveys), 'survey')}")

    def _repr_mimebundle_(self, **kwargs: Any) -> dict[str, Any]:
        return self.widget._repr_mimebundle_(**kwargs) | {"text/plain": "A depm-geo project"}


def _write(path: PathLike, data: bytes, overwrite: bool) -> Path:
    with whole_file(path, overwrite=overwrite) as scratch:
        scratch.write_bytes(data)
    return Path(path).expanduser()
