"""The chance of eggs in cells that one survey missed, from the other surveys and its own tows.

A cell's log-odds are its usual ones, from the other surveys, plus this survey's own level and an
anomaly that is smooth in space. That is a Gaussian process, fitted by Laplace's method.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import expit, log_expit, logit

from depm_geo._types import Floats
from depm_geo.estimate import Estimate

_DRAWS = 2000
_MOST_KNOTS = 64
_MOST_TO_TUNE_ON = 16
# Our assumptions, as SDs of log-odds: among cells and among surveys, before any tow is seen; and
# of how strongly the usual pattern shows in one survey.
_SITE_SD, _LEVEL_SD, _SLOPE_SD = 2.0, 2.0, 0.3
_USUAL = np.linspace(-7, 7, 43)
# The anomaly's SD, and its range as a share of the cells' own spread, are chosen among these.
_ANOMALY_SDS = (0.7, 1.4, 2.1, 3.0)
_RANGES = (0.25, 0.5, 1.0)


class Anomaly(NamedTuple):
    """Independent standard normal weights on the columns of `basis` give a smooth field."""

    basis: Floats
    sd: float


@dataclass(frozen=True, eq=False)
class Filler:
    """`presence` is surveys × cells: the share of a cell's tows with eggs, or NaN if missed."""

    presence: Floats
    usual: Floats  # each cell's log-odds from the other surveys, with their mean level
    anomaly: Anomaly

    @classmethod
    def of(cls, xy: Floats, presence: Floats) -> "Filler":
        """Learn where eggs usually are, and how far one survey strays from that."""
        usual = _usual_odds(presence)
        spread = float(np.sqrt(xy.var(axis=0).sum()))
        bases = [_basis(xy, share * spread) for share in _RANGES]
        # The surveys with most to say: those with many tows, both with eggs and without.
        with_eggs, without = np.nansum(presence, axis=1), np.nansum(1 - presence, axis=1)
        best = np.argsort(-np.minimum(with_eggs, without), kind="stable")[:_MOST_TO_TUNE_ON]

        def fit(anomaly: Anomaly) -> float:
            return float(_laplace(presence[best], usual[best], anomaly)[-1].sum())

        sd = max(_ANOMALY_SDS, key=lambda sd: fit(Anomaly(bases[1], sd)))
        return cls(presence, usual, max((Anomaly(basis, sd) for basis in bases), key=fit))

    def fill(self, survey: int, area_km2: Floats) -> tuple[Floats, Estimate]:
        """Each cell's chance of eggs, and the spawning area in the cells that were missed.

        Its interval is of what tows there would have found. Give each cell's area that counts.
        """
        chance, missed = self.presence[survey].copy(), np.isnan(self.presence[survey])
        if not missed.any():
            return chance, Estimate(0.0, 0.0, unit="km²")
        offset, design, mode, precision, _ = (
            each[0]
            for each in _laplace(self.presence[[survey]], self.usual[[survey]], self.anomaly)
        )
        rng = np.random.default_rng(0)
        noise = rng.standard_normal((len(mode), _DRAWS // 2))
        away = np.linalg.solve(np.linalg.cholesky(precision).T, np.hstack([noise, -noise]))
        chances = expit(offset[missed] + (design[missed] @ (mode[:, None] + away)).T)
        chance[missed] = chances.mean(axis=0)
        value = float(chance[missed] @ area_km2[missed])
        draws = (rng.random(chances.shape) < chances) @ area_km2[missed]
        low, high = np.percentile(draws, [2.5, 97.5])
        return chance, Estimate(value, draws.std(), min(low, value), max(high, value), unit="km²")


def _usual_odds(presence: Floats) -> Floats:
    """For each survey and cell, the cell's log-odds in a usual survey, from the others alone."""
    towed, held = ~np.isnan(presence), np.nan_to_num(presence)
    overall = float(logit((held.sum() + 0.5) / (towed.sum() + 1)))
    prior = -((_USUAL / _SITE_SD) ** 2) / 2
    levels = np.full(len(presence), overall)
    for _ in range(4):
        odds = levels[:, None] + _USUAL
        eggs, none = log_expit(odds), log_expit(-odds)
        evidence = prior + held.T @ eggs + (towed - held).T @ none
        sites = _mean_of(evidence)
        for _ in range(3):
            chance = expit(levels[:, None] + sites)
            slope = (held - towed * chance).sum(axis=1) - (levels - overall) / _LEVEL_SD**2
            curve = (towed * chance * (1 - chance)).sum(axis=1) + 1 / _LEVEL_SD**2
            levels = levels + np.clip(slope / curve, -1, 1)
    others = [
        _mean_of(evidence - np.outer(yes, eggs[at]) - np.outer(no, none[at]))
        for at, (yes, no) in enumerate(zip(held, towed - held, strict=True))
    ]
    return np.array(others) + levels.mean()


def _mean_of(log_chance: Floats) -> Floats:
    chance = np.exp(log_chance - log_chance.max(axis=-1, keepdims=True))
    return chance @ _USUAL / chance.sum(axis=-1)


def _basis(xy: Floats, range_km: float) -> Floats:
    """Through a few knots spread over the cells, so that the work grows only with the cells."""
    knots, gap = [0], np.hypot(*(xy - xy[0]).T)
    while len(knots) < min(_MOST_KNOTS, len(xy)):
        knots.append(int(gap.argmax()))
        gap = np.minimum(gap, np.hypot(*(xy - xy[knots[-1]]).T))
    across = np.exp(-cdist(xy, xy[knots]) / range_km)
    root = np.linalg.cholesky(across[knots] + 1e-9 * np.eye(len(knots)))
    return np.linalg.solve(root, across.T).T


def _laplace(presence: Floats, usual: Floats, anomaly: Anomaly) -> tuple[Floats, ...]:
    """By survey: the log-odds' offset and design, the weights' mode and precision, and the fit."""
    towed, held = ~np.isnan(presence), np.nan_to_num(presence)
    # An anomaly flattens the mean chance, so the log-odds beneath it are steeper.
    offset = usual * np.sqrt(1 + 0.346 * anomaly.sd**2)
    shared = np.column_stack([np.full(usual.shape[1], _LEVEL_SD), anomaly.sd * anomaly.basis])
    pattern = _SLOPE_SD * (offset - offset.mean(axis=1, keepdims=True))
    design = np.dstack([np.broadcast_to(shared, (len(usual), *shared.shape)), pattern])
    mode: Floats = np.zeros((len(design), design.shape[-1]))
    for _ in range(30):
        odds = offset + np.einsum("sck,sk->sc", design, mode)
        chance = expit(odds)
        weighted = design * (towed * chance * (1 - chance))[..., None]
        precision = weighted.transpose(0, 2, 1) @ design + np.eye(mode.shape[1])
        slope = np.einsum("sck,sc->sk", design, held - towed * chance) - mode
        step = np.linalg.solve(precision, slope[..., None])[..., 0]
        # A long step can overshoot where the chances are near 0 or 1.
        reach = np.abs(np.einsum("sck,sk->sc", design, step)).max(axis=1, keepdims=True)
        if reach.max() < 0.05:
            break
        mode = mode + step * 3 / np.maximum(reach, 3)
    fit = (held * log_expit(odds) + (towed - held) * log_expit(-odds)).sum(axis=1)
    fit -= ((mode**2).sum(axis=1) + np.linalg.slogdet(precision)[1]) / 2
    return offset, design, mode, precision, fit
