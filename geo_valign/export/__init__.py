"""An Outcome in, files out: one module for each format."""

COLOURS = {
    "tunnel": "#3b4cc0",
    "bridge": "#d1495b",
    "cut": "#c98a1b",
    "fill": "#2a9d6f",
    "ground": "#8a6d4b",
    "restriction": "#8e5ba6",
    "station": "#1c2430",
}
