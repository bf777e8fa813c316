"""The `[[restrictions]]` tables that suit a layer, or the reason why it is left out."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from geo_valign.settings.layers import METRES_PER
from geo_valign.survey.discover import assumed, words
from geo_valign.survey.discover.assumed import Assumed, LeftOut
from geo_valign.survey.discover.cases import cases_of
from geo_valign.survey.discover.filters import Filter, Row, one_of, where
from geo_valign.survey.discover.found import Found
from geo_valign.survey.discover.land import land_kind
from geo_valign.survey.discover.levels import Levels, known_numbers, levels_of
from geo_valign.survey.discover.subjects import Part, Subject, parts_of, tagged_parts
from geo_valign.survey.discover.trial import Nearby, Trial
from geo_valign.survey.discover.units import level_unit, size_unit
from geo_valign.survey.placeholders import is_usual_placeholder

_ASSUMED = "Assumed."


class Key(NamedTuple):
    name: str
    value: Any
    remark: str = ""


@dataclass
class Table:
    """`remarks` are comments to go above its keys."""

    layer: Found
    remarks: list[str]
    keys: list[Key]


@dataclass
class Restrictions:
    """Collects the tables for one layer after another, and what is left out, with the reason."""

    trial: Trial | None
    tables: list[Table] = field(default_factory=list)
    left_out: list[tuple[Found, str]] = field(default_factory=list)
    _waters: list[Any] = field(default_factory=list)
    """The areas of the strip that the tables so far keep clear as open water."""

    def add(self, layer: Found, is_named: bool) -> None:
        """A layer that the user `is_named` as a restriction is never left out as a whole."""
        reason = None if is_named else _other_purpose(layer)
        levels = levels_of(layer)
        is_surveyed = levels.fields or levels.size
        parts = parts_of(layer)
        if layer.kind == "pipes":
            remark = "A pipe network, with its own levels and sizes. `layer` picks one network."
            self.tables.append(Table(layer, [remark], []))
        elif reason:
            self.left_out.append((layer, reason))
        elif parts and not _has_own_levels(levels):
            self._add_parts(layer, parts, is_whole=True)
        elif is_named or is_surveyed or _is_utility(layer) or _is_3d_line(layer):
            self.tables.append(_facility(layer, levels, self.trial))
        elif words.HAZARD.occur_in(layer.name):
            reason = "it looks like a hazard, but has no depths. Add [[restrictions]] with them"
            self.left_out.append((layer, reason))
        else:
            self.left_out.append((layer, "nothing in its name or fields tells what it is"))

    def add_from_land_use(self, layer: Found) -> None:
        """Water needs headroom and cover, which a price of land cannot give."""
        parts = tagged_parts(layer)
        class_field = layer.class_field()
        if class_field:
            classes = [name for name in layer.values[class_field] if land_kind(name) == "water"]
            if classes:
                parts.append((Subject.WATER, one_of(class_field, classes)))
        if parts:
            self._add_parts(layer, parts, is_whole=False)

    def _add_parts(self, layer: Found, parts: list[Part], is_whole: bool) -> None:
        """`is_whole` says that the layer has no other use, so that what is left is left out."""
        nearby = self.trial.nearby(layer) if self.trial else None
        is_unchecked = nearby is None
        nearby = nearby or Nearby([])
        layer = _with_rows(layer, nearby.rows)
        if is_whole:
            # A large layer may have values near the line that its first features lack.
            parts = parts_of(layer)
        name_keys = _name_keys(layer, nearby)

        # Most layers of land use have some water, but it needs a table only if it is near.
        rest = _Selection(layer.rows if is_whole or is_unchecked else nearby.rows)
        for subject, chosen in parts:
            part, rest = rest.split(chosen)
            if subject is Subject.WATER and not is_whole:
                part = self._without_known_water(part, layer, nearby)
            for selection, assumption in _share_out(part, subject, layer, nearby):
                if isinstance(assumption, LeftOut):
                    self.left_out.append((layer, f"only {assumption.what}"))
                    continue
                table = _assumed_table(layer, subject, selection, assumption)
                table.keys.extend(name_keys)
                if is_unchecked and subject in (Subject.ROAD, Subject.RAILWAY):
                    table.remarks.append("Use `where` to leave out any that run along the line.")
                self.tables.append(table)
                if assumption is assumed.RIVER:
                    self._waters.extend(nearby.areas_of(selection.rows))
        if is_whole and rest.rows:
            self.left_out.append((layer, "only what is no water, road, railway or building"))

    def _without_known_water(
        self, water: "_Selection", layer: Found, nearby: Nearby
    ) -> "_Selection":
        """A river in two tables would keep its assumed levels when the user eases one of them."""
        is_known = nearby.within(self._waters)
        if is_known is None:
            return water
        known, new = water.split(is_known)
        if known.rows:
            reason = "only as a restriction, where another layer has the same water"
            self.left_out.append((layer, reason))
        return new


@dataclass(frozen=True)
class _Selection:
    """The known rows that pass all `filters`."""

    rows: list[Row]
    filters: tuple[Filter, ...] = ()

    def split(self, chosen: Filter | None) -> tuple["_Selection", "_Selection"]:
        """The features that are chosen, and the rest. None chooses all."""
        if chosen is None:
            return self, _Selection([])
        taken = self._narrowed(chosen)
        return taken, self._narrowed(~chosen) if taken.rows else self

    def _narrowed(self, by: Filter) -> "_Selection":
        return _Selection(list(filter(by.holds, self.rows)), (*self.filters, by))


def _share_out(
    rest: _Selection, subject: Subject, layer: Found, nearby: Nearby
) -> Iterator[tuple[_Selection, Assumed | LeftOut]]:
    """Give each feature to the first case that it fits."""
    cases, otherwise = cases_of(subject, layer, nearby)
    for chosen, assumption in cases:
        if chosen is not None:
            selection, rest = rest.split(chosen)
            if selection.rows:
                yield selection, assumption
    if rest.rows:
        yield rest, otherwise


def _with_rows(layer: Found, near_rows: list[Row]) -> Found:
    """The layer as known from the features near the line, and the first of the others."""
    values = {}
    for name, known in layer.values.items():
        near = (row.get(name) for row in near_rows)
        filled = [value for value in near if isinstance(value, str | int | float) and value != ""]
        values[name] = list(dict.fromkeys([*known, *filled]))
    return replace(layer, values=values, rows=[*near_rows, *layer.rows])


def _other_purpose(layer: Found) -> str | None:
    """Why a layer that looks like one with another role is no restriction."""
    if words.BOREHOLE.occur_in(layer.name):
        return "it looks like boreholes. Add [[strata]] to use them"
    if levels_of(layer).fields or words.UTILITY.occur_in(layer.name):
        return None
    if layer.kind != "line" and words.STATION.occur_in(layer.name):
        return "it looks like other stations"
    if words.CENTRELINE.occur_in(layer.name) and not parts_of(layer):
        return "it looks like another centreline"
    return None


def _name_keys(layer: Found, nearby: Nearby | None) -> list[Key]:
    """The key that labels features by their own names, if they have any."""
    name_field = layer.field_named(words.NAME_FIELD)
    # Names in an unknown encoding would be refused, and the draft can do without them.
    if name_field is None or (nearby and nearby.undecoded):
        return []
    return [Key("name_field", name_field)]


def _has_own_levels(levels: Levels) -> bool:
    """One level will not do: a building's base, or a lake's top, leaves the rest unknown."""
    return bool((levels.top and levels.bottom) or levels.size)


def _is_utility(layer: Found) -> bool:
    return layer.kind == "line" and words.UTILITY.occur_in(layer.name)


def _is_3d_line(layer: Found) -> bool:
    """Contours and breaklines have Z too, but are the ground itself."""
    return layer.kind == "line" and layer.has_z and not words.TERRAIN.occur_in(layer.name)


def _assumed_table(layer: Found, subject: Subject, selection: _Selection, room: Assumed) -> Table:
    keys = []
    if selection.filters:
        keys.append(Key("where", where(selection.filters)))
    if subject is Subject.WATER:
        keys.append(Key("reference", "low_point", "Depths count from the lowest ground in it."))
    else:
        keys.append(Key("reference", "depth"))
    keys.append(Key("top", -room.above, _ASSUMED))
    keys.append(Key("bottom", room.below, _ASSUMED))

    foundation_field = layer.field_named(words.FOUNDATION_FIELD)
    if subject is Subject.BUILDING and _holds_amounts(layer, foundation_field):
        keys.append(Key("bottom_field", foundation_field, "Assumed to be a depth."))
    if layer.kind == "line":
        keys.append(Key("width", room.width, _ASSUMED))
        width_field = layer.field_named(words.WIDTH_FIELD)
        if _holds_amounts(layer, width_field):
            keys.append(Key("width_field", width_field))
    if room.relocation_cost is not None:
        keys.append(Key("relocation_cost", room.relocation_cost, "Assumed, for each feature."))
    return Table(layer, [f"{room.what}."], keys)


def _holds_amounts(layer: Found, name: str | None) -> bool:
    """Whether a field has only numbers that are not negative, and is not in feet."""
    if name is None or words.FEET.occur_in(name):
        return False
    return all(str(value).replace(".", "", 1).isdecimal() for value in layer.values[name])


def _facility(layer: Found, levels: Levels, trial: Trial | None) -> Table:
    """A table that takes the layer's own levels and sizes."""
    remarks = ["Remove this table if the layer is no facility or hazard."]
    if levels.fields:
        doubt = 'Check this: "depth" is below ground, and "elevation" is a level.'
        keys = [Key("reference", levels.reference, doubt)]
    elif layer.has_z:
        keys = [Key("reference", "elevation", "Z is the level of the axis; see z_is.")]
    else:
        keys = [Key("reference", "depth")]
        remarks.append(f"No depth fields were found among: {', '.join(layer.values)}")
        remarks.append("Give top_field and bottom_field, or one top and bottom for all.")
    for key, name in levels.fields.items():
        remark = "Assumed: each line is drawn towards this end." if "_end_" in key else ""
        keys.append(Key(key, name, remark))

    nearby = trial.nearby(layer) if trial else None
    unit = _unit_of_levels(layer, levels, trial, nearby)
    if unit:
        keys.append(Key("unit", unit, "Assumed, from the values and the CRS."))
    if levels.size:
        keys.append(Key("diameter_field", levels.size))
        unit_of_size = size_unit(layer, levels.size, unit)
        if unit_of_size:
            keys.append(Key("diameter_unit", unit_of_size, "Assumed, from the values."))
    if _may_lack_levels(layer, levels):
        depths = [round(depth / METRES_PER[unit or "m"]) for depth in assumed.PIPE_DEPTHS]
        keys.append(Key("fallback_depth", depths, "Assumed, for those with no known level."))

    relocation_field = _price_field(layer, words.RELOCATION_FIELD)
    treatment_field = _price_field(layer, words.TREATMENT_FIELD)
    if levels.top and not levels.bottom and words.HEADROOM.occur_in(layer.name):
        keys.append(Key("passing", "over", "Assumed: its top is the headroom that it needs."))
    elif relocation_field:
        keys.append(Key("relocation_cost_field", relocation_field, "Assumed to be a price."))
    elif treatment_field:
        keys.append(Key("treatment_cost_field", treatment_field, "Assumed to be a price per m."))
    return Table(layer, remarks, [*keys, *_name_keys(layer, nearby)])


def _unit_of_levels(
    layer: Found, levels: Levels, trial: Trial | None, nearby: Nearby | None
) -> str | None:
    if trial is None or not levels.fields:
        return level_unit(layer, levels, None)
    # The far side of a city may lie much higher or lower than the line.
    near_the_line = replace(layer, rows=nearby.rows) if nearby and nearby.rows else layer
    return level_unit(near_the_line, levels, trial.survey.corridor.ground)


def _may_lack_levels(layer: Found, levels: Levels) -> bool:
    """Whether it is pipes or manholes, and not all are seen to have a top and a bottom."""
    if not levels.fields:
        return _is_utility(layer) and not layer.has_z
    is_pipes = words.UTILITY.occur_in(layer.name) or levels.size or len(levels.fields) > 2
    if layer.kind == "polygon" or not is_pipes:
        return False
    if not (levels.top and levels.bottom):
        return True
    values = [row.get(name) for row in layer.rows for name in (levels.top, levels.bottom)]
    numbers = np.array(known_numbers(values))
    return len(numbers) < len(values) or bool(is_usual_placeholder(numbers).any())


def _price_field(layer: Found, names: words.Words) -> str | None:
    name = layer.field_named(names)
    if name is None or not _holds_amounts(layer, name):
        return None
    # A field of 0 and 1 says whether something may be done, and not at what price.
    return name if any(float(value) > 1 for value in layer.values[name]) else None
