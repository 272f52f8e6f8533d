"""Figures. Each function draws a result and holds no science."""

import pkgutil
from importlib import import_module
from typing import Any


def __getattr__(name: str) -> Any:
    for module in pkgutil.iter_modules(__path__) if name.startswith("plot_") else ():
        found = import_module(f"{__name__}.{module.name}")
        if hasattr(found, name):
            return getattr(found, name)
    raise AttributeError(name)
