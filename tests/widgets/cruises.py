"""Six simulated cruises of 20 stations in open water, whose areas can be counted on paper."""

import pandas as pd

WITH_EGGS = {2015: 4, 2016: 8, 2017: 12, 2018: 16, 2019: 10, 2020: 6}
MONTHS = ("05", "04", "04", "04", "04", "04")
MISSED_IN_2019 = 4
# The biomass goes as the square of the area, give or take, and is listed a year early.
SCATTER = (1.05, 0.95, 1.02, 0.97, 1.0, 1.03)
BIOMASS = "model_year,SSB (t)\n" + "".join(
    f"{year - 1},{1000 * n**2 * factor:.0f}\n"
    for (year, n), factor in zip(WITH_EGGS.items(), SCATTER, strict=True)
)


def cruises():
    """Eggs fill the grid from the west. In 2019 its eastern line was missed."""
    rows = [
        {
            "cruise": f"C{year % 100}",
            "station": f"S{site}",
            "time": f"{year}-{month}-{10 + site // 4} {8 + 3 * (site % 4):02}:00",
            "lon": round(150 + 0.2 * (site // 4), 1),
            "lat": round(-50 + 0.15 * (site % 4), 2),
            "depth_m": 60,
            "volume_m3": 10,
            "eggs": 5 if site < with_eggs else 0,
            "simulated": True,
        }
        for (year, with_eggs), month in zip(WITH_EGGS.items(), MONTHS, strict=True)
        for site in range(20 - MISSED_IN_2019 if year == 2019 else 20)
    ]
    return pd.DataFrame(rows)
