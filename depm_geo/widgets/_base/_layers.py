"""Shapes on a map, sent to the browser only where they have changed."""

from collections.abc import Mapping, Sequence
from typing import Any

import ipyleaflet
import numpy as np
import shapely
from numpy.typing import NDArray

from depm_geo.spatial._projection import Projection

Style = Mapping[str, Any]

DECIMALS = 5  # of a degree: about a metre
# A shape that has moved by less than this share of its width is not sent again.
_UNSEEN_SHARE = 0.004


class _Layer(ipyleaflet.GeoJSON):
    def _get_data(self) -> dict[str, Any]:
        # ipyleaflet copies the shared style into every feature, though the browser merges them.
        return self.data


def to_geojson(geometry: shapely.Geometry) -> dict[str, Any]:
    """A geometry as GeoJSON, with no more digits than a map can show."""
    if geometry.geom_type == "GeometryCollection":
        parts = [to_geojson(part) for part in geometry.geoms]
        return {"type": "GeometryCollection", "geometries": parts}
    return {"type": geometry.geom_type, "coordinates": _coordinates(geometry)}


def _coordinates(geometry: shapely.Geometry) -> list[Any]:
    kind = geometry.geom_type
    if kind.startswith("Multi"):
        return [_coordinates(part) for part in geometry.geoms]
    if kind == "Polygon" and shapely.get_num_interior_rings(geometry):
        return [_coordinates(ring) for ring in shapely.get_rings(geometry)]
    points = shapely.get_coordinates(geometry).round(DECIMALS).tolist()
    return points[0] if kind == "Point" else [points] if kind == "Polygon" else points


class Shapes:
    """Points, lines or polygons in one pane of a map. Get one from `BaseMap.shapes`.

    They are shared among `blocks` × `blocks` layers by position, so an edit in one place
    replaces few of them. The layers are made once, and ignore the mouse.
    """

    def __init__(
        self, projection: Projection, *, block_degrees: float, blocks: int, style: Style
    ) -> None:
        self._projection, self._block_degrees, self._blocks = projection, block_degrees, blocks
        shared = {**style, "interactive": False, "pmIgnore": True}
        nothing = {"type": "FeatureCollection", "features": []}
        self.layers = [
            _Layer(data=nothing, style=shared, point_style=shared) for _ in range(blocks**2)
        ]
        self._sent: list[tuple[list[Any], NDArray[np.float64]]] = [
            ([], np.empty((0, 7))) for _ in self.layers
        ]

    def show(self, geometries: Any, styles: Sequence[Style] | None = None) -> None:
        """Show a geometry in lon/lat, several, or None. `styles` holds what differs among them."""
        shapes = np.atleast_1d(np.asarray(geometries, dtype=object))
        kept = np.flatnonzero(~(shapely.is_missing(shapes) | shapely.is_empty(shapes)))
        shapes = self._projection.unwrap(shapes[kept])
        middles = shapely.get_coordinates(shapely.centroid(shapes))
        outlines = np.column_stack([middles, shapely.bounds(shapes), shapely.length(shapes)])
        across, up = (middles // self._block_degrees % self._blocks).T
        blocks = across * self._blocks + up
        for block, layer in enumerate(self.layers):
            rows = np.flatnonzero(blocks == block)
            looks: list[Style] = [{} if styles is None else styles[index] for index in kept[rows]]
            if not self._looks_the_same(block, looks, outlines[rows]):
                self._sent[block] = looks, outlines[rows]
                features = [
                    {
                        "type": "Feature",
                        "geometry": to_geojson(shape),
                        "properties": {"style": look},
                    }
                    for shape, look in zip(shapes[rows], looks, strict=True)
                ]
                layer.data = {"type": "FeatureCollection", "features": features}

    def _looks_the_same(self, block: int, looks: list[Style], outlines: NDArray[Any]) -> bool:
        sent_looks, sent = self._sent[block]
        if looks != sent_looks:
            return False
        unseen = np.clip(_UNSEEN_SHARE * outlines[:, -1:] / 4, 10.0**-DECIMALS, 1e-3)
        return bool((np.abs(outlines - sent) <= unseen).all())
