"""geo-valign for QGIS Processing. It imports only the standard library and QGIS; the engine is a subprocess."""

from typing import Any


def classFactory(iface: Any) -> Any:
    from .provider import Plugin

    return Plugin()
