"""One HTML page that holds a whole assessment, and needs no network."""

import base64
import hashlib
import io
import platform
from contextlib import suppress
from datetime import date
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING

from depm_geo._files import PathLike, whole_file
from depm_geo._html import ESTIMATE_HEADER
from depm_geo._survey import SIMULATED_LABEL
from depm_geo._version import __version__
from depm_geo.assessment import Assessment
from depm_geo.assessment._result import BIAS_NOTE
from depm_geo.errors import DepmError, collect_warnings
from depm_geo.estimate import format_cv, format_interval, format_number
from depm_geo.report._tables import flat_table
from depm_geo.spatial import presence_chance

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LIBRARIES = ("numpy", "scipy", "pandas", "geopandas", "shapely", "pyproj", "basemap-data")


def write_report(
    result: Assessment,
    path: PathLike,
    *,
    title: str = "DEPM assessment",
    overwrite: bool = False,
) -> Path:
    """Write an assessment as one HTML file that opens offline and prints on A4.

    Parameters
    ----------
    result
        From `assess`, or a live map's ``assessment``.
    path
        The file to write, which is returned.
    title
        The heading.
    overwrite
        Whether to replace a file that exists.
    """
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise DepmError(f"The report is HTML, so {Path(path).name} should end in .html.")
    with whole_file(path, overwrite=overwrite) as scratch:
        scratch.write_text(report_html(result, title=title), encoding="utf-8")
    return Path(path).expanduser()


def report_html(result: Assessment, *, title: str = "DEPM assessment") -> str:
    """The report's text."""
    import jinja2

    if not isinstance(result, Assessment):
        raise DepmError(f"A report needs the result of assess, not a {type(result).__name__}.")
    pages = jinja2.Environment(
        loader=jinja2.PackageLoader("depm_geo.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    pages.filters.update(number=format_number, interval=format_interval, cv=format_cv)
    table = flat_table(result.survey).to_csv(index=False, lineterminator="\n")
    return pages.get_template("report.html").render(
        title=title,
        result=result,
        today=date.today().isoformat(),
        simulated_label=SIMULATED_LABEL,
        bias_note=BIAS_NOTE,
        positive_tows=int(result.cells["positive"].sum()),
        checks=result.checks,
        header=ESTIMATE_HEADER,
        rows=result._rows(),
        figures={name: _image(figure) for name, figure in _figures(result).items()},
        methods=result._methods(),
        columns=result.survey.attrs.get("columns", {}),
        sources=result._sources(),
        table_sha256=hashlib.sha256(table.encode()).hexdigest(),
        versions={"depm-geo": __version__, "Python": platform.python_version()}
        | {name: version(name) for name in _LIBRARIES},
    )


def _figures(result: Assessment) -> dict[str, "Figure"]:
    from depm_geo import plots

    figures = {"map": result.plot()}
    if result.fit:
        figures["fit"] = plots.plot_cohorts(result.cohorts, result.fit)
    if result.biomass_t.value:
        with collect_warnings():  # the checks have them already
            figures["sensitivity"] = plots.plot_sensitivity(
                p0=result.p0, area_km2=result.spawning_area_km2, adults=result.adults
            )
        with suppress(DepmError):  # too few stations to map the chance
            figures["chance"] = plots.plot_surface(presence_chance(result.cells), result.survey)
    return figures


def _image(figure: "Figure") -> str:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=140, metadata={"Software": None})
    return "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode()
