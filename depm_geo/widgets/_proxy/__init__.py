"""Draw unsurveyed water in Bass Strait, and see what it adds to the south-eastern stock."""

from depm_geo.widgets._proxy._app import ProxyExplorer, explore_proxy

__all__ = ["ProxyExplorer", "explore_proxy"]
