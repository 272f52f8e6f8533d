"""What every report shares: its frame, its figures as images, and how it is saved."""

import base64
import io
import platform
from collections.abc import Callable, Mapping
from datetime import date
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

from depm_geo._controls import page_voice
from depm_geo._files import PathLike, whole_file
from depm_geo._findings import Check, is_out_of_date, message_of
from depm_geo._survey import SIMULATED_LABEL, counted, name_some
from depm_geo._version import __version__
from depm_geo.assessment._settings import CONTROLS
from depm_geo.errors import DepmError, DepmWarning
from depm_geo.estimate import Estimate, format_cv, format_interval, format_number

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LIBRARIES = ("numpy", "scipy", "pandas", "geopandas", "shapely", "pyproj", "basemap-data")


def save_html(path: PathLike, text: Callable[[], str], *, overwrite: bool) -> Path:
    """Write a page. Its text is made only once the path is known to be usable."""
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise DepmError(f"The report is HTML, so {Path(path).name} should end in .html.")
    with whole_file(path, overwrite=overwrite) as scratch:
        scratch.write_text(text(), encoding="utf-8")
    return Path(path).expanduser()


def render(
    template: str, *, title: str, simulated: bool, figures: Mapping[str, "Figure"], **parts: Any
) -> str:
    """Fill a template that extends frame.html. All text is escaped."""
    import jinja2

    pages = jinja2.Environment(
        loader=jinja2.PackageLoader("depm_geo.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    pages.filters.update(
        number=format_number, interval=format_interval, cv=format_cv, counted=counted, words=_words
    )
    pages.filters.update(some=name_some)
    pages.globals.update(span=_span, change=_change, is_out_of_date=is_out_of_date)
    return pages.get_template(template).render(
        title=title,
        simulated_label=SIMULATED_LABEL if simulated else "",
        today=date.today().isoformat(),
        figures={name: _image(figure) for name, figure in figures.items()},
        versions={"depm-geo": __version__, "Python": platform.python_version()}
        | {name: version(name) for name in _LIBRARIES},
        **parts,
    )


def _words(said: Check | DepmWarning | str) -> str:
    """For a reader who has the app at most, and no Python."""
    return message_of(said).worded(page_voice(CONTROLS))


def _span(low: float, high: float) -> str:
    return format_interval(Estimate(0, low=low, high=high))


def _change(before: float, after: float) -> str:
    """A difference with its sign, and as a percentage."""
    if after == before:
        return "no change"
    sign = "+" if after > before else "−"
    share = f" ({sign}{abs(after / before - 1):.1%})" if before else ""
    return f"{sign}{format_number(abs(after - before))}{share}"


def _image(figure: "Figure") -> str:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=140, metadata={"Software": None})
    return "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode()
