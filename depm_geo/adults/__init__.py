"""Sex ratio, spawning fraction and fecundity."""

from depm_geo.adults._fecundity import FecundityRegression, fecundity_regression
from depm_geo.adults._from_samples import adult_parameters
from depm_geo.adults._parameters import AdultParameters

__all__ = ["AdultParameters", "FecundityRegression", "adult_parameters", "fecundity_regression"]
