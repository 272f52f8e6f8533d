"""Conversions that several packages share."""

EARTH_RADIUS_KM = 6371.0
KM_PER_DEGREE = 111.2
KM_PER_NM = 1.852
M2_PER_KM2 = 1e6
GRAMS_PER_TONNE = 1e6

# Our own rule: a share of the biomass that could change the advice on the catch.
GRAVE_CHANGE = 0.1
