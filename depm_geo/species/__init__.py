"""How a species' eggs develop: the age of each stage by temperature, and the hour of spawning."""

from depm_geo.species._names import same_species as same_species
from depm_geo.species._presets import PRESETS as PRESETS
from depm_geo.species._species import Species
from depm_geo.species._species import as_species as as_species

__all__ = ["Species"]
