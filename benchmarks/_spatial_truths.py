"""Fields of eggs with a known total, and ways to lay stations over them. All are simulated.

The sea is a square of pixels. Each station stands for the pixels that are nearest to it.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.fft import irfft2, rfft2
from scipy.spatial import KDTree

PIXELS = 240
DEGREES = 0.01  # to a pixel, on the equator
EAST, NORTH = (np.indices((PIXELS, PIXELS)) + 0.5) / PIXELS

Field = Callable[[np.random.Generator], np.ndarray]


def waves(rng: np.random.Generator, width: float, *, rough: bool = False) -> np.ndarray:
    """A normal field whose correlation is 1/e at `width` sides of the sea."""
    across = 2 * np.pi * width * np.fft.fftfreq(PIXELS, 1 / PIXELS)
    squared = across[:, None] ** 2 + across[: PIXELS // 2 + 1] ** 2
    gain = (1 + squared) ** -0.75 if rough else np.exp(-squared / 8)
    noise = rng.standard_normal(EAST.shape, dtype=np.float32)
    values = irfft2(rfft2(noise) * gain.astype(np.float32))
    return (values - values.mean()) / values.std()


def away(rng: np.random.Generator) -> np.ndarray:
    """The distance from a random point in the middle of the sea."""
    east, north = rng.uniform(0.3, 0.7, 2)
    return np.hypot(EAST - east, NORTH - north)


def band(rng: np.random.Generator) -> np.ndarray:
    """Eggs along a shelf edge that may run in any direction."""
    angle = rng.uniform(0, np.pi)
    off = (EAST - 0.5) * np.cos(angle) + (NORTH - 0.5) * np.sin(angle) + rng.uniform(-0.2, 0.2)
    return 2 + 400 * np.exp(-((off / 0.06) ** 2) / 2)


def patches(rng: np.random.Generator) -> np.ndarray:
    """Eggs in a little over half of the sea."""
    return 80 * np.exp(0.7 * waves(rng, 0.09)) * (waves(rng, 0.17) > -0.125)


FIELDS: dict[str, Field] = {
    "hot spot": lambda rng: 15 + 1500 * np.exp(-((away(rng) / 0.08) ** 2) / 2),
    "sharp peak": lambda rng: 0.3 + 900 * np.exp(-away(rng) / 0.065),
    "smooth": lambda rng: 30 * np.exp(2 * waves(rng, 0.2)),
    "rough": lambda rng: 30 * np.exp(2 * waves(rng, 0.1, rough=True)),
    "band": band,
    "patches": patches,
    "even": lambda rng: 80 * np.exp(0.3 * waves(rng, 0.09)) * (waves(rng, 0.17) > -0.125),
}


@dataclass(frozen=True)
class Stations:
    east: np.ndarray  # pixels
    north: np.ndarray
    share: np.ndarray  # of the total, for each tow
    counted: np.ndarray  # the pixels of the total

    @classmethod
    def at(cls, places: np.ndarray, counted: np.ndarray | None = None) -> "Stations":
        """From places between 0 and 1. Tows in one pixel share its cell."""
        counted = np.ones(EAST.shape, dtype=bool) if counted is None else counted
        pixel = (places * PIXELS).astype(int).clip(0, PIXELS - 1)
        sites, site, tows = np.unique(pixel, axis=0, return_inverse=True, return_counts=True)
        # Pixels that are as near to two stations must not all go to the same side.
        points = np.argwhere(counted).astype(float)
        points += np.random.default_rng(0).uniform(-0.5, 0.5, points.shape)
        cells = np.bincount(KDTree(sites).query(points)[1], minlength=len(sites))
        return cls(*pixel.T, (cells / tows)[site.ravel()] / counted.sum(), counted)

    @property
    def lonlat(self) -> tuple[np.ndarray, np.ndarray]:
        """The sea lies across the date line."""
        return (359 + self.east * DEGREES) % 360 - 180, (self.north - PIXELS / 2) * DEGREES


def grid(transects: int, stations: int) -> np.ndarray:
    return (np.indices((transects, stations)).reshape(2, -1).T + 0.5) / [transects, stations]


def designs() -> dict[str, Stations]:
    rng = np.random.default_rng(0)
    coarse, fine = grid(8, 8), grid(24, 24)
    inner = [np.abs(places - 0.5).max(axis=1) < 0.25 for places in (coarse, fine)]
    line = np.zeros(EAST.shape, dtype=bool)
    line[PIXELS // 2] = True
    repeats = np.repeat(coarse, 3, axis=0)
    return {
        "grid": Stations.at(grid(16, 16)),
        "small grid": Stations.at(coarse),
        "transects": Stations.at(grid(10, 30)),
        "far transects": Stations.at(grid(6, 48)),
        "strata": Stations.at(np.vstack([coarse[~inner[0]], fine[inner[1]]])),
        "repeats": Stations.at(repeats + rng.normal(0, 0.003, repeats.shape)),
        "one transect": Stations.at(grid(1, 40), line),
        "random": Stations.at(rng.random((200, 2))),
        "zone": Stations.at(grid(16, 16), (EAST < 0.47) & (NORTH < 0.6)),
    }
