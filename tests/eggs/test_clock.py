import pandas as pd
import pytest

import depm_geo as dg
from tests.assessment.surveys import paper_survey


def test_dates_with_no_time_of_day_cannot_age_eggs_by_the_clock():
    survey = paper_survey().assign(time=pd.date_range("2024-02-01", periods=64, tz="Etc/GMT-6"))
    with pytest.raises(dg.DepmError, match="no times of day"):
        dg.daily_cohorts(survey, ageing="clock")
