"""How evenly tows are spread over the hours of the day."""

import numpy as np
from numpy.typing import ArrayLike

# Our choice: it parts the even and the aliased designs of Ward et al. (2018, figures 30 to 32).
MOST_UNEVEN = 0.2

_SLOTS = 24 * 12
_WINDOW_SLOTS = 3 * 12


def unevenness(hours: ArrayLike) -> float:
    """The share of tows that would have to move to another time of day for an even spread.

    Each tow is smeared over three hours, so that where the clock's hours begin does not matter.

    Examples
    --------
    >>> round(unevenness(np.arange(24)), 3), round(unevenness(np.arange(0, 9.1, 3)), 3)
    (0.0, 0.5)
    """
    slot = np.round(np.asarray(hours, dtype=float) * _SLOTS / 24).astype(int) % _SLOTS
    counts = np.bincount(slot, minlength=_SLOTS)
    smeared = np.convolve(np.tile(counts, 2), np.ones(_WINDOW_SLOTS))[_SLOTS : 2 * _SLOTS]
    return float(np.abs(smeared / smeared.sum() - 1 / _SLOTS).sum() / 2)
