"""Geometry, costs and rules: frozen dataclasses and pure array functions. Metres throughout; gradients are ratios."""
