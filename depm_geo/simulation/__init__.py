"""Known truths, and simulated surveys of them."""

from depm_geo.simulation._egg_space import EggSpace, Tow
from depm_geo.simulation._ensemble import Ensemble, simulate_ensemble
from depm_geo.simulation._evaluation import DesignEvaluation, evaluate_designs
from depm_geo.simulation._stock import Stock, patchy_stock
from depm_geo.simulation._surveys import simulate_survey
from depm_geo.simulation._voyage import Cruise

__all__ = [
    "Cruise",
    "DesignEvaluation",
    "EggSpace",
    "Ensemble",
    "Stock",
    "Tow",
    "evaluate_designs",
    "patchy_stock",
    "simulate_ensemble",
    "simulate_survey",
]
