"""A first reading of the line, to see how the stations, the ground and other layers lie to it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from geo_valign.errors import InputError
from geo_valign.settings import build_settings
from geo_valign.settings.layers import Layer, Stations
from geo_valign.survey.discover.filters import Filter, Row, one_of
from geo_valign.survey.discover.found import Found
from geo_valign.survey.discover.ground import ground_table
from geo_valign.survey.features import LINE, Features
from geo_valign.survey.layers import read_layer
from geo_valign.survey.read import Survey, read_survey
from geo_valign.survey.sources import locate
from geo_valign.survey.strip import Strip
from geo_valign.text import fold
from geo_valign.vector_files import read_info

# All in metres.
_FURTHEST_STATION = 250.0
"""A point further off is not taken for an entrance, or for a station beside a coarse line."""
_OFFSET_STEP = 50.0
_BUILDING_WIDTH = 100.0
_BESIDE_STRIP = 15.0
"""A road whose axis is this near the strip may reach into it."""
_LONGEST_TOUCH = 150.0
_LONGEST_CROSSING = 400.0
_SAME_TRACK = 6.0
_SAME_OUTLINE = 2.0
"""Two layers may draw one bank this far apart."""

_PARALLEL = 0.95
"""The share of a line's length that it gains in chainage, if it runs along."""


@dataclass(frozen=True)
class Nearby:
    """The features of a layer that are near the line.

    `along` picks those that run along it, and `on_line` those of them that are the line itself.
    """

    rows: list[Row]
    along: Filter | None = None
    on_line: Filter | None = None
    undecoded: bool = False
    """Whether the layer's text is in an unknown encoding."""
    shapes: Sequence[Any] = ()
    """For each row, the part of its feature that is in the strip."""
    id_field: str = ""

    def areas_of(self, rows: list[Row]) -> list[Any]:
        """The parts in the strip of those of these features that are polygons."""
        chosen = {id(row) for row in rows}
        pairs = zip(self.rows, self.shapes, strict=True)
        return [shape for row, shape in pairs if id(row) in chosen and shape.area > 0]

    def within(self, areas: list[Any]) -> Filter | None:
        """Picks the features that meet the strip only inside these areas."""
        cover = shapely.union_all(areas).buffer(_SAME_OUTLINE)
        pairs = zip(self.rows, self.shapes, strict=True)
        inside = [row for row, shape in pairs if cover.covers(shape)]
        return _exactly(inside, self.rows, self.id_field)


@dataclass(frozen=True)
class Trial:
    survey: Survey

    @property
    def station_offset(self) -> float | None:
        """A `stations.max_offset` that admits every station, if the default does not."""
        furthest = max(station.offset for station in self.survey.corridor.stations)
        if furthest <= Stations(path="").max_offset:
            return None
        return math.ceil(furthest / _OFFSET_STEP) * _OFFSET_STEP

    @property
    def smoothing(self) -> float | None:
        """A `dem.smooth`, if the reader of the DEM advises one."""
        is_advised = any("dem.smooth" in warning for warning in self.survey.context.warnings)
        return _BUILDING_WIDTH if is_advised else None

    def nearby(self, layer: Found) -> Nearby | None:
        """How a layer lies to the line; None if it cannot be read, which `run` will explain."""
        strip = self.survey.strip
        spec = Layer(path=str(layer.path.absolute()), layer=layer.layer)
        surroundings, crs = strip.surroundings(_BESIDE_STRIP)
        try:
            features = read_layer(spec, "restrictions", self.survey.context, (surroundings, crs))
            features = features.moved_to(strip)
        except InputError:
            return None
        features = features.take(shapely.intersects(surroundings, features.geometry))
        table = features.table.astype(object)
        table = table.where(table.notna(), None)
        id_field = _id_field(layer, features)
        if id_field not in table:
            table[id_field] = [int(label.split()[-1]) for label in features.labels]
        rows: list[Row] = table.to_dict("records")

        course = _Course(strip)
        shapes = shapely.make_valid(shapely.force_2d(features.geometry))
        pairs = zip(rows, shapes, strict=True)
        along = [(row, shape) for row, shape in pairs if course.is_followed_by(shape)]
        on_line = [row for row, shape in along if course.is_same_as(shape)]
        # The line's other track may be further off, but has its name.
        names = {row.get("name") for row in on_line} - {None, ""}
        on_line += [row for row, _ in along if row.get("name") in names]
        return Nearby(
            rows,
            along=_exactly([row for row, _ in along], rows, id_field),
            on_line=_exactly(on_line, rows, id_field),
            undecoded=features.undecoded,
            shapes=list(shapely.intersection(shapes, strip.polygon)),
            id_field=id_field,
        )


def try_reading(layers: dict[str, list[Found]]) -> Trial | None:
    """Read the centreline, stations and DEM. None if that fails, which `inspect` will explain."""
    if not (layers["centreline"] and layers["stations"] and layers["dem"]):
        return None
    ground = ground_table(layers["dem"])
    dem = {
        "path": [str(path.absolute()) for path in ground["path"]],
        "layer": ground["layer"] or None,
    }
    tables = line_tables(layers) | {"dem": dem}
    try:
        return Trial(read_survey(build_settings(tables, None, "the draft"), Path("project.toml")))
    except InputError:
        return None


def line_tables(layers: dict[str, list[Found]]) -> dict[str, Any]:
    """The project's tables for the centreline and the stations."""
    return {
        "centreline": _source(layers["centreline"][0]),
        "stations": _source(layers["stations"][0]) | {"max_offset": _FURTHEST_STATION},
    }


def _source(layer: Found) -> dict[str, Any]:
    path = str(layer.path.absolute())
    return {"path": path, "layer": layer.layer, "route": layer.route, "where": layer.where}


def _id_field(layer: Found, features: Features) -> str:
    """The name by which a `where` knows features apart. An id of their own outlasts editing."""
    for field in features.fields:
        if fold(field) in ("osm_id", "fid"):
            return field
    source = locate(layer.path, layer.layer, "restrictions")
    info = read_info(source.path, source.layer)
    return str(info["fid_column"] or "FID")


def _exactly(chosen: list[Row], rows: list[Row], id_field: str) -> Filter | None:
    """The chosen rows, less any whose id is missing or is shared with a row that is not chosen."""
    chosen_rows = {id(row) for row in chosen}
    other_ids = {row[id_field] for row in rows if id(row) not in chosen_rows}
    return one_of(id_field, {row[id_field] for row in chosen} - other_ids - {None})


class _Course:
    """The line in plan, to tell what runs along it from what crosses it."""

    def __init__(self, strip: Strip):
        self.strip = strip
        self.line = shapely.LineString(strip.plan.vertices)
        half_width = strip.width / 2
        self.belt = self.line.buffer(half_width + _BESIDE_STRIP)
        self.own_belt = self.line.buffer(_SAME_TRACK)
        self.edges = [self.line.offset_curve(side * half_width) for side in (-1, 1)]

    def is_followed_by(self, shape: Any) -> bool:
        pieces = shapely.get_parts(shape.intersection(self.belt))
        return any(self._runs_along(piece) for piece in pieces if not piece.is_empty)

    def is_same_as(self, shape: Any) -> bool:
        """Whether most of what it has near the line is on it."""
        on_line = shape.intersection(self.own_belt).length
        return bool(on_line > shape.intersection(self.belt).length / 2)

    def _runs_along(self, piece: Any) -> bool:
        chainage, _ = self.strip.locate(shapely.get_coordinates(piece))
        span = float(np.ptp(chainage))
        if span > _LONGEST_CROSSING:
            return True
        if all(piece.intersects(edge) for edge in self.edges):
            return False
        # Maps cut a road into short pieces, at each bridge and junction.
        is_parallel = shapely.get_dimensions(piece) == LINE and span > _PARALLEL * piece.length
        return bool(is_parallel or span > _LONGEST_TOUCH)
