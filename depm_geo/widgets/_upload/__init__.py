"""The page for people who do not write code: choose an example or upload a file, then explore."""

from depm_geo.widgets._upload._start import start_page

__all__ = ["start_page"]
