"""The outline within which stations share out the sea."""

from functools import cached_property, lru_cache
from typing import Literal, TypeAlias, get_args

import geopandas as gpd
import numpy as np
import shapely

from depm_geo._arguments import check_choice, check_number
from depm_geo._findings import arising
from depm_geo._messages import give, named
from depm_geo._projection import Projection, polygons_only, refuse_vast
from depm_geo._survey import counted, positions
from depm_geo._types import Floats, Indices, Shapes
from depm_geo.errors import BoundaryWarning, DepmError, warn
from depm_geo.spatial._clipping import PREPARED_LOCK
from depm_geo.spatial._footprint import Footprint, footprint
from depm_geo.spatial._land import Polygons, as_polygon, land_near
from depm_geo.spatial._sites import SAME_POSITION_DECIMALS
from depm_geo.spatial._spacing import Grid, measure_grid
from depm_geo.spatial._voronoi import triangulate

Method = Literal["footprint", "convex", "concave"]
METHODS: tuple[str, ...] = get_args(Method)
Boundary: TypeAlias = Method | Polygons | None

LEAST_SITES = 3
_MOST_BUFFER_KM = 1_000
_MOST_PIECES = 3
_MOST_WINDING = 2.2  # the length of the outline, over that of its hull
_ONE_LANE, _SEVERAL_LANES = 1.3, 1.8  # likewise
_LEAST_OF_HULL = 0.15


def survey_boundary(
    survey: gpd.GeoDataFrame, *, method: Method = "footprint", buffer_km: float | None = None
) -> shapely.Geometry:
    """The outline of a survey, before land is taken out, as a shapely geometry in lon/lat.

    Parameters
    ----------
    survey
        Only the positions are used.
    method
        ``"footprint"`` reaches half a station spacing past the ends of the transects and half a
        transect spacing past the outer ones, and follows the survey's shape. Repeat tows
        count as one station, and stations on no grid get a margin that suits the gaps between
        them. ``"convex"`` and ``"concave"`` are hulls through the outermost stations.
    buffer_km
        How far to widen the outline. By default a hull is widened by half the station spacing,
        and the footprint not at all.

    Returns
    -------
    shapely.Polygon or shapely.MultiPolygon
        The outline, which you can edit and pass to `tessellate` as its boundary.

    See Also
    --------
    tessellate : Share the water within an outline among the stations.

    Examples
    --------
    >>> lon, lat = np.meshgrid([0.0, 0.1, 0.2], [0.0, 0.2, 0.4])
    >>> survey = gpd.GeoDataFrame(geometry=gpd.points_from_xy(lon.ravel(), lat.ravel()), crs=4326)
    >>> np.round(survey_boundary(survey).bounds, 2).tolist()
    [-0.05, -0.1, 0.25, 0.5]
    """
    check_choice("method", method, METHODS)
    projection, sites, _ = project_sites(*positions(survey))
    with arising("Boundary", survey_boundary):
        return projection.unproject(planar_boundary(projection, sites, method, buffer_km))


def project_sites(lon: Floats, lat: Floats) -> tuple[Projection, Floats, Indices]:
    """The survey's plane, its distinct positions in a fixed order, and each tow's among them."""
    lon = np.round(np.asarray(lon, dtype=float), 10)
    exact = np.where((lon <= -180) | (lon > 180), 180 - (180 - lon) % 360, lon) + 1j * lat
    order = np.argsort(exact)
    _, first, site = np.unique(
        exact[order].round(SAME_POSITION_DECIMALS), return_index=True, return_inverse=True
    )
    if len(first) < LEAST_SITES:
        raise DepmError(
            f"Too few stations: an area needs counts from at least {LEAST_SITES} different "
            f"positions, and this survey has {counted(len(first), 'position')}."
        )
    distinct = exact[order][first]
    projection = Projection.around(distinct.real, distinct.imag)
    sites = projection.forward(distinct.real, distinct.imag)
    refuse_vast(sites, "A station lies")
    return projection, sites, site[np.argsort(order)]


def planar_boundary(
    projection: Projection, sites: Floats, boundary: Boundary, buffer_km: float | None
) -> shapely.Geometry:
    """The planar outline for a method's name (None for the footprint) or the user's polygon."""
    if buffer_km is not None:
        buffer_km = check_number("buffer_km", buffer_km, least=0, most=_MOST_BUFFER_KM)
    method = method_of(boundary)
    if method is None:
        outline = _users_outline(projection, as_polygon(boundary))
    else:
        grid = grid_of(sites)
        if method == "footprint" or buffer_km is None:
            _warn_of_assumptions(grid)
        if method == "footprint":
            outline = _without_notches(projection, layout_of(sites).drawn)
            doubt = doubt_about(outline, sites)
            if doubt and doubt_about(_with_land(projection, outline, grid), sites):
                warn(doubt)
        else:
            outline = _hull(sites, grid, method)
            buffer_km = float(np.median(grid.along_km)) / 2 if buffer_km is None else buffer_km
    if buffer_km:
        outline = outline.buffer(buffer_km)
    if outline.area < 1e-4 * outline.length**2 and outline.area < outline.length * 0.1:
        raise DepmError(
            "The boundary encloses no area, as when a hull is drawn round one transect.",
            "Use the footprint instead.",
            give("To widen this boundary", buffer_km=...),
        )
    return outline


class Layout:
    """What follows from `project_sites`' positions alone, each part when it is first needed."""

    def __init__(self, sites: Floats) -> None:
        self.mesh = triangulate(sites)

    @cached_property
    def first_grid(self) -> Grid:
        """The grid as measured, which drawing the footprint may yet show to be none."""
        return measure_grid(self.mesh)

    @cached_property
    def drawn(self) -> Footprint:
        """The grid and its planar footprint."""
        return footprint(self.first_grid, self.mesh.xy)


def layout_of(sites: Floats) -> Layout:
    """The layout of `project_sites`' positions. It is kept, since several steps ask for it."""
    return _layout(sites.tobytes())


def grid_of(sites: Floats) -> Grid:
    """The grid of `project_sites`' positions."""
    return layout_of(sites).drawn.grid


def footprint_of(sites: Floats) -> shapely.Geometry:
    """The planar water that the tows stand for. Its notches are open, as no tow was made there."""
    return layout_of(sites).drawn.outline


@lru_cache(maxsize=4)
def _layout(sites: bytes) -> Layout:
    return Layout(np.frombuffer(sites).reshape(-1, 2))


def method_of(boundary: Boundary) -> str | None:
    """The method that `boundary` names, or None if it is the user's own polygon or file."""
    if boundary is None:
        return "footprint"
    if isinstance(boundary, str) and "." not in boundary:
        if boundary not in METHODS:
            raise DepmError(
                named("boundary"),
                f"cannot be {boundary!r}. Choose from: "
                f"{', '.join(METHODS)}. Or give a polygon or a file.",
            )
        return boundary
    return None


def doubt_about(outline: shapely.Geometry, sites: Floats) -> BoundaryWarning | None:
    """What is suspect in a footprint's shape. Nothing that went into drawing it is consulted."""
    parts = shapely.get_parts(outline)
    largest = parts[shapely.area(parts).argmax()]
    hull = largest.convex_hull
    whole_hull = outline.convex_hull
    share = outline.area / whole_hull.area
    if len(parts) > _MOST_PIECES and _pieces_far_apart(outline) > _MOST_PIECES:
        fault = f"is in {len(parts)} separate pieces"
    elif largest.length > _MOST_WINDING * hull.length:
        fault = "is a maze of narrow strips"
    elif largest.area < _LEAST_OF_HULL * hull.area:
        fault = "is a thin strip round water with no stations"
    elif len(parts) > 1 and share < _LEAST_OF_HULL and _are_small(parts, sites):
        fault = "is a few small patches"
    elif len(parts) > 2 and (strips := _parallel_strips(parts)) > 2:
        fault = f"is in {strips} parallel strips"
    elif _leaves_lanes(outline, whole_hull):
        fault = "leaves out lanes of water that have stations on both sides"
    else:
        return None
    return BoundaryWarning(
        f"The outline drawn round the stations {fault}, and covers {share:.0%} of their convex "
        "hull, so the area may be much too low.",
        "Look at the map.",
        give(
            "If the stations stand for the water between them too",
            boundary="convex",
            then=", or a boundary of your own",
            otherwise="The stations may stand for the water between them too.",
        ),
        grave=True,
    )


def _with_land(projection: Projection, outline: shapely.Geometry, grid: Grid) -> shapely.Geometry:
    """An outline is rightly winding where it goes round a peninsula, so fill that in."""
    shore = float(np.median(grid.along_km))
    with PREPARED_LOCK:
        land = land_near(projection, outline.bounds).intersection(outline.convex_hull)
    filled = land.simplify(shore / 10).buffer(shore, quad_segs=2).intersection(outline.convex_hull)
    parts = shapely.get_parts(polygons_only(outline.union(filled)))
    return shapely.multipolygons(parts[shapely.intersects(parts, outline)])


def _pieces_far_apart(outline: shapely.Geometry) -> int:
    """Pieces nearer than about their own width, as on a narrow shelf, count as one."""
    return int(shapely.get_num_geometries(outline.buffer(2 * outline.area / outline.length)))


def _parallel_strips(parts: Shapes) -> int:
    """The most long pieces that lie side by side, and not end to end as along a shelf."""
    boxes = shapely.oriented_envelope(parts[shapely.area(parts) > shapely.area(parts).max() / 10])
    corners = shapely.get_coordinates(boxes).reshape(-1, 5, 2)[:, :4] @ [1, 1j]
    first, second = np.diff(corners[:, :3]).T
    axis = np.where(np.abs(first) > np.abs(second), first, second)
    long = np.abs(axis) ** 2 > 1.5 * shapely.area(boxes)
    axis, middle = axis[long], corners[long].mean(axis=1)
    parallel = np.abs(np.cos(np.angle(axis / axis[:, None]))) > 0.9
    abreast = np.abs(((middle - middle[:, None]) / axis[:, None]).real) < 0.5
    return int((parallel & abreast).sum(axis=1).max(initial=0))


def _leaves_lanes(outline: shapely.Geometry, hull: shapely.Geometry) -> bool:
    """Whether lanes hold half the enclosed water, or a quarter if there are several."""
    # A lane adds both its sides to the outline's length.
    winding = outline.length / hull.length
    least_kept = 0.75 if winding > _SEVERAL_LANES else 0.5
    if winding < _ONE_LANE or outline.area > least_kept * hull.area:
        return False
    # A lane is narrower than the survey is across. Open sea between two blocks is not.
    reach = 1.5 * hull.area / hull.length
    filled = outline.simplify(reach / 50).buffer(reach, quad_segs=4).buffer(-reach, quad_segs=4)
    return bool(outline.area < least_kept * filled.area)


def _are_small(parts: Shapes, sites: Floats) -> bool:
    """Whether no piece holds most of the stations, as a survey with a stray does."""
    return max(shapely.intersects_xy(part, *sites.T).mean() for part in parts) <= 0.5


def _without_notches(projection: Projection, drawn: Footprint) -> shapely.Geometry:
    if not len(drawn.patches):
        return drawn.outline
    # A headland or an island explains a lack of stations, unless those beside it are ashore too.
    middles = drawn.patches.mean(axis=1)
    nearest = drawn.grid.xy[drawn.grid.mesh.finder.query(middles)[1]]
    land = land_near(projection, drawn.outline.bounds)
    with PREPARED_LOCK:
        shapely.prepare(land)
        dry = shapely.intersects_xy(land, *middles.T) & ~shapely.intersects_xy(land, *nearest.T)
    return drawn.closed(~np.isin(drawn.notch, drawn.notch[dry]))


def _warn_of_assumptions(grid: Grid) -> None:
    if grid.one_transect:
        finding = (
            "The stations lie along one line, so the strip that they stand for is assumed to be "
            f"as wide as their spacing, {np.median(grid.along_km):.3g} km."
        )
    elif grid.scattered:
        finding = (
            "The stations follow no grid, so how far the survey reaches is judged from their gaps."
        )
    else:
        return
    advice = "The area depends on it, so look at the map.", give("To set it", boundary=...)
    warn(BoundaryWarning(finding, *advice, grave=grid.one_transect))


def _users_outline(projection: Projection, polygon: shapely.Geometry) -> shapely.Geometry:
    outline = projection.project(polygon)
    refuse_vast(shapely.get_coordinates(outline), "The boundary reaches")
    return outline


def _hull(sites: Floats, grid: Grid, method: str) -> shapely.Geometry:
    points = shapely.multipoints(sites)
    if method == "convex" or grid.one_transect:
        return points.convex_hull
    # GEOS takes the longest edge to keep as a ratio between its shortest and longest edges.
    lengths = shapely.length(shapely.get_parts(shapely.delaunay_triangles(points, only_edges=True)))
    keep_km = 1.25 * np.percentile(np.hypot(grid.along_km, grid.across_km), 90)
    ratio = (keep_km - lengths.min()) / max(np.ptp(lengths), 1e-9)
    return shapely.concave_hull(points, ratio=float(np.clip(ratio, 0, 1)))
