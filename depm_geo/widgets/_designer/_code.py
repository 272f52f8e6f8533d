"""A design as Python."""

from datetime import date

import shapely

from depm_geo._editing._code import call, literal
from depm_geo.design import Stratum
from depm_geo.design._plan import SHIP, DesignOptions
from depm_geo.widgets._designer._session import DesignSession


def design_code(session: DesignSession) -> str:
    """Python that gives the same design, schedule and error with no widget."""
    s, plain = session.plan.settings, DesignOptions(None)

    def keywords(*names: str) -> list[str]:
        given = [name for name in names if not s.agrees(plain, (name,))]
        return [f"{name}={_literal(getattr(s, name))}" for name in given]

    lines = [f"region = {_region(s.region)}"]
    if s.to_shelf_edge:
        shelf = ["region", *keywords("beyond_km", "largest_only", "bathymetry")]
        lines += [f"region = {call('dg.design.shelf_water', shelf)}"]
    grid = ["region", f"bearing_deg={literal(s.bearing_deg)}"]
    for name in ("transect_spacing", "station_spacing"):
        grid.append(f"{name}_{getattr(s, name)[1]}={literal(getattr(s, name)[0])}")
    land, v = keywords("land"), s.variogram
    eggs = [f"{name}={literal(getattr(v, name))}" for name in ("share", "patch_km", "nugget")]
    grid += keywords("strata", "shifts_km", "seed")
    lines += [
        f"design = {call('dg.design.transects', [*grid, *land])}",
        f"schedule = {call('dg.design.schedule', ['design', *keywords(*SHIP), *land])}",
        f"eggs = {call('dg.spatial.Variogram', eggs)}",
        f"area = {call('dg.spatial.expected_area_error', ['design', 'eggs', *land])}",
    ]
    if session.history:
        judged = ["design", "history=history", "surveys=1", *land]
        lines += [
            "",
            "# history is the result of dg.area_series that the designer was given.",
            f"cells = {call('dg.design.past_eggs', ['history', *land])}",
            f"past = {call('dg.simulation.evaluate_designs', judged)}.past",
        ]
    imports = ["import shapely"] if any("shapely." in line for line in lines) else []
    return "\n".join([*imports, "import depm_geo as dg", "", *lines])


def _region(region: shapely.Geometry) -> str:
    return str(region.bounds) if region.equals(shapely.box(*region.bounds)) else literal(region)


def _literal(value: object) -> str:
    if isinstance(value, Stratum):
        factors = [f"transects={value.transects}", f"stations={value.stations}"]
        return call("dg.design.Stratum", [_region(value.region), *factors])
    if isinstance(value, tuple):
        return f"[{', '.join(map(_literal, value))}]"
    return literal(value.isoformat() if isinstance(value, date) else value)
