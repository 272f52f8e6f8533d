"""Sex ratio, spawning fraction and fecundity."""

from depm_geo.adults._parameters import AdultParameters

__all__ = ["AdultParameters"]
