"""What a saved design holds."""

from depm_geo._stored import Format, Shape

_SETTINGS: Shape = {
    "region": dict,
    "to_shelf_edge?": bool,
    "largest_only?": bool,
    "bathymetry": (dict, None),
    "land": (dict, "auto", None),
    "strata": [{"region": dict, "transects?": (int, float), "stations?": (int, float)}],
    "shifts_km?": {"*": float},
    "seed?": (int, None),
    "start?": str,
    "port?": [float],
    "variogram": dict,
}
PLAN_FILE = Format(
    "depm-geo design",
    1,
    {
        "settings": _SETTINGS,
        "kept": {"*": _SETTINGS},
        "stations": {"station": [str], "transect?": [str], "lon": [float], "lat": [float]},
    },
    "Choose a file that Save design made.",
)
