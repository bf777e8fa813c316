"""The top, bottom and diameter of each restriction, from fields, Z values or the project's fallback."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from geo_valign.errors import InputError
from geo_valign.model.arrays import Bools, Floats
from geo_valign.settings.layers import METRES_PER, Restriction
from geo_valign.survey.crs import height_unit, plan_unit
from geo_valign.survey.layers import Features
from geo_valign.text import counted

_WIDEST_PIPE, _THINNEST_IN_MM = 25.0, 40.0


@dataclass(frozen=True, eq=False)
class Levels:
    """Metres up from the datum or from the ground. `top` and `bottom` have columns for each feature's start and end.

    Where `z_scale` is not 0, the datum is the geometry's own Z times that.
    """

    top: Floats
    bottom: Floats
    z_scale: Floats
    from_ground: bool


def _refuse(features: Features, rows: Bools, problem: str) -> None:
    if rows.any():
        more = f" (and {rows.sum() - 1} more)" if rows.sum() > 1 else ""
        raise InputError(f"{features.file}, {features.labels[rows][0]}{more}: {problem}")


def read_diameters(spec: Restriction, features: Features) -> Floats:
    """In metres; NaN where a feature has none."""
    own = features.numbers(spec.diameter_field, "diameter_field")
    own[own <= 0] = np.nan
    unit = METRES_PER[spec.diameter_unit or spec.unit or "m"]
    if spec.diameter_unit is None and (own * unit > _WIDEST_PIPE).any():
        if np.nanmin(own) < _THINNEST_IN_MM:
            _refuse(
                features,
                own * unit > _WIDEST_PIPE,
                f"the unit of its diameter is unclear. Set {features.key}.diameter_unit.",
            )
        features.context.warn(
            f"{features.file}: diameters of {np.nanmin(own):g} to {np.nanmax(own):g} were read as millimetres. "
            f"Set {features.key}.diameter_unit to confirm or change that."
        )
        own *= METRES_PER["mm"] / unit
    return np.where(np.isnan(own), spec.diameter or np.nan, own) * unit


def _from_fields(spec: Restriction, features: Features, which: str) -> Floats:
    start, end = (features.numbers(getattr(spec, key), key) for key in (f"{which}_field", f"{which}_end_field"))
    values = np.column_stack([np.where(np.isnan(start), end, start), np.where(np.isnan(end), start, end)])
    values *= METRES_PER[spec.unit or "m"]
    nodata = (np.abs(values) >= 9000) | (values == -999)
    _refuse(features, nodata.any(axis=1), f"its {which} looks like a nodata value. Correct it, or empty the field.")
    return values


def _positive_down(spec: Restriction, features: Features, top: Floats, bottom: Floats) -> float:
    """1 if depths count downwards as they should, and -1 if they are all written as negative numbers."""
    deepest = np.fmax(top, bottom).max(axis=1)
    airborne = (deepest <= 0) & (np.fmin(top, bottom).min(axis=1) < 0)
    if not airborne.any() or spec.passing:
        return 1.0
    if (deepest > 0).any() or (top < bottom).any():
        _refuse(
            features,
            airborne,
            "its negative depths may mean above or below ground. Write depths as positive numbers; for something "
            f'above ground, set {features.key}.passing or use reference = "elevation".',
        )
    features.context.warn(f"{features.file}: all depths are negative, and were read as depths below ground.")
    return -1.0


def _has_levels(geometry: Any) -> bool:
    """CAD exports give flat drawings a Z of 0, which is no level."""
    z = shapely.get_coordinates(geometry, include_z=True)[:, 2]
    return bool(np.isfinite(z).all() and z.any())


def _z_unit(spec: Restriction, features: Features) -> float:
    assert features.crs is not None
    if unit := (spec.unit and METRES_PER[spec.unit]) or height_unit(features.crs):
        return unit
    if (unit := plan_unit(features.crs) or 1.0) != 1:
        name = features.crs.axis_info[0].unit_name
        features.context.warn(
            f"{features.file}: Z was read in its plan unit, {name}. Set {features.key}.unit to change that."
        )
    return unit


def read_levels(spec: Restriction, features: Features, diameter: Floats) -> Levels:
    """The levels of features that lie in the strip. A feature without them is refused, never dropped."""
    key, warn = features.key, features.context.warn
    top, bottom = _from_fields(spec, features, "top"), _from_fields(spec, features, "bottom")
    by_number = any(value is not None for value in (spec.top, spec.bottom, spec.top_field, spec.bottom_field))
    from_ground = spec.reference == "depth" or (spec.reference is None and by_number)
    if spec.reference is None and by_number:
        warn(f"{features.file}: top and bottom were read as depths below ground. Set {key}.reference to confirm that.")
    if by_number and spec.unit is None and features.crs is not None and plan_unit(features.crs) not in (None, 1):
        warn(f"{features.file}: its plan unit is not metres, but top and bottom were read in metres. Set {key}.unit.")
    up = -1.0 if from_ground else 1.0
    sign = up * _positive_down(spec, features, top, bottom) if from_ground else 1.0
    top, bottom = top * sign, bottom * sign

    three_d = np.isnan(top[:, 0]) & np.isnan(bottom[:, 0]) & (not from_ground)
    three_d &= np.array([_has_levels(geometry) for geometry in features.geometry], dtype=bool)
    if spec.top is not None or spec.bottom is not None:
        three_d &= shapely.get_dimensions(features.geometry) == 1
    size = diameter[:, None]
    top[three_d] = np.nan_to_num(size[three_d]) * {"axis": 0.5, "crown": 0.0, "invert": 1.0}[spec.z_is]
    bottom[three_d] = top[three_d] - np.nan_to_num(size[three_d])

    def complete() -> None:
        np.copyto(top, bottom + size, where=np.isnan(top))
        np.copyto(bottom, top - size, where=np.isnan(bottom))

    complete()
    lacking = np.isnan(top[:, 0]) | np.isnan(bottom[:, 0])
    for level, fallback, field in ((top, spec.top, spec.top_field), (bottom, spec.bottom, spec.bottom_field)):
        if fallback is not None:
            if field and lacking.any():
                warn(f"{features.file}: {counted(lacking.sum(), 'feature')} without levels took {key}.top and bottom.")
            level[np.isnan(level)] = up * fallback * METRES_PER[spec.unit or "m"]
    complete()
    if spec.passing:
        needed, other = (top, bottom) if spec.passing == "over" else (bottom, top)
        np.copyto(other, needed, where=np.isnan(other))
    _refuse(
        features,
        np.isnan(top[:, 0]) | np.isnan(bottom[:, 0]),
        f"it lies in the strip, but has no depth: both a top and a bottom are needed. Fill them in, give {key}.top "
        f'and {key}.bottom as a fallback, or give a diameter. For 3D lines, use reference = "elevation".',
    )
    if swapped := int((top < bottom).any(axis=1).sum()):
        warn(f"{features.file}: top and bottom were swapped in {counted(swapped, 'feature')}, and were put in order.")
    z_scale = np.where(three_d, _z_unit(spec, features) if three_d.any() else 0.0, 0.0)
    return Levels(np.maximum(top, bottom), np.minimum(top, bottom), z_scale, from_ground)
