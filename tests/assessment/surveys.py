"""A simulated survey whose biomass can be worked out on paper."""

import numpy as np

import depm_geo as dg
from tests.spatial.grids import lattice, survey_at

ADULTS = dg.AdultParameters(
    sex_ratio=dg.Estimate(0.5, 0.015),
    spawning_fraction=dg.Estimate(0.1, 0.004),
    relative_fecundity=dg.Estimate(300, 0.1),
)
P0, Z, AREA_KM2 = 100.0, 0.5, 36 * 200
BIOMASS_T = P0 * AREA_KM2 / (0.5 * 0.1 * 300)


def paper_survey(z=Z):
    """8 × 8 cells of 200 km². The inner 36 hold two cohorts that lie exactly on the curve."""
    xy = lattice(8, 8, 10, 20)
    inner = (np.abs(xy) < [30, 60]).all(axis=1)
    survey = survey_at(xy).drop(columns="eggs")
    for stage in range(1, 11):
        survey[f"stage_{stage}"] = 0.0
    # At 20 °C stage 3 is 10 h old and stage 8 is 27.4 h; each egg counted is 7 eggs/m².
    survey["stage_3"] = inner * P0 * np.exp(-z * 10 / 24) / 7
    survey["stage_8"] = inner * P0 * np.exp(-z * 27.4 / 24) / 7
    return survey.assign(depth_m=70.0, volume_m3=10.0, temperature_c=20.0, simulated=True)


def assess(survey, **options):
    return dg.assess(survey, **{"adults": ADULTS, "model": "quasi", "resamples": 20} | options)
