"""The pictures of `inspect` and `sweep`."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from geo_valign.export import COLOURS
from geo_valign.export.figures import DRAWING_TURN, Lettering
from geo_valign.export.folder import replacing_file
from geo_valign.export.scene.ground import borehole_logs, level_for_strata, strata_bands
from geo_valign.export.scene.palette import tint
from geo_valign.export.station_labels import MARKER_SIZE, add_names, add_numbers, spread_names
from geo_valign.model.arrays import Floats
from geo_valign.model.corridor import Corridor
from geo_valign.text import money_scale

Row = dict[str, Any]

_DOTS_PER_INCH = 110
_M_PER_KM = 1000
_LONGEST_SCENARIO_NAME = 90
_LONGEST_STRATUM_NAME = 30
_STRATUM_STRENGTH = 0.4
_MOST_LEGEND_ROWS = 18
# The sweep's picture grows with its rows. These are in inches.
_SWEEP_WIDTH = 13
_SWEEP_MARGINS = 1.6
_SWEEP_ROW_HEIGHT = 0.28
_TALLEST_SWEEP = 200


def draw_survey(corridor: Corridor, name: str, path: Path) -> list[str]:
    """Draw the plan and the long section of what was read, and return any warnings."""
    station_names = [station.name for station in corridor.stations]
    stratum_names = [stratum.name for stratum in corridor.strata]
    with DRAWING_TURN:
        lettering = Lettering([name, *station_names, *stratum_names])
        figure = Figure(figsize=(14, 6), dpi=_DOTS_PER_INCH, layout="constrained")
        plan, section = figure.subplots(1, 2, width_ratios=(1, 2.2))
        figure.suptitle(lettering.legible(name), **lettering.style)
        _draw_plan(plan, corridor)
        _draw_section(section, corridor, lettering)
        _label_stations(figure, plan, section, corridor, lettering)
        _save(figure, path)
    return lettering.notes


def _draw_plan(axes: Axes, corridor: Corridor) -> None:
    east, north = corridor.plan.vertices.T / _M_PER_KM
    axes.plot(east, north, color=COLOURS["tunnel"])
    axes.set(xlabel="Easting, km", ylabel="Northing, km")
    axes.set_aspect("equal", adjustable="datalim")
    axes.ticklabel_format(useOffset=False)
    axes.locator_params(axis="x", nbins=4)
    for region in corridor.regions:
        east, north = corridor.plan.points(region.chainage).T / _M_PER_KM
        axes.plot(east, north, ".-", color=COLOURS["restriction"], markersize=5)
    east, north = _station_places(corridor).T
    axes.plot(
        east, north, "o", markersize=MARKER_SIZE, markerfacecolor="white", color=COLOURS["station"]
    )


def _station_places(corridor: Corridor) -> Floats:
    """Eastings and northings, in km."""
    chainages = np.array([station.chainage for station in corridor.stations])
    return corridor.plan.points(chainages) / _M_PER_KM


def _label_stations(
    figure: Figure, plan: Axes, section: Axes, corridor: Corridor, lettering: Lettering
) -> None:
    """Names would crowd the plan, so it has the numbers that the section gives them."""
    chainages = [station.chainage for station in corridor.stations]
    texts = [
        f"{number}. {lettering.legible(station.name)}"
        for number, station in enumerate(corridor.stations, start=1)
    ]
    names = add_names(section, chainages, texts, lettering.style)
    # Labels are kept apart on the page, so the axes must have their last size first.
    figure.draw_without_rendering()
    figure.set_layout_engine("none")
    spread_names(section, names)
    add_numbers(plan, corridor.plan.vertices / _M_PER_KM, _station_places(corridor))


def _draw_section(axes: Axes, corridor: Corridor, lettering: Lettering) -> None:
    axes.plot(corridor.chainage, corridor.ground, color=COLOURS["ground"], label="Ground")
    for index, region in enumerate(corridor.regions):
        axes.fill_between(
            region.chainage,
            region.bottom,
            region.top,
            color=COLOURS["restriction"],
            alpha=0.5,
            linewidth=1.5,
            # One entry in the legend stands for them all.
            label="Restriction" if index == 0 else None,
        )
    for station in corridor.stations:
        axes.axvspan(station.start, station.end, color="0.4", alpha=0.25, linewidth=0, zorder=0.5)
    axes.set(xlabel="Chainage, m", ylabel="Level, m", xlim=(corridor.start, corridor.end))
    _draw_strata(axes, corridor, lettering)
    _add_legend(axes, lettering)


def _draw_strata(axes: Axes, corridor: Corridor, lettering: Lettering) -> None:
    """Draw them last: the lowest has no bottom, so it fills what the rest leaves of the frame."""
    for index, log in enumerate(borehole_logs(corridor)):
        axes.plot(
            np.full(len(log.levels), log.chainage),
            log.levels,
            marker="_",
            color=COLOURS["borehole"],
            linewidth=1,
            label="Borehole" if index == 0 else None,
        )
    low, high = axes.get_ylim()
    axes.set_ylim(min(low, level_for_strata(corridor).min()), high)
    for number, stratum in enumerate(strata_bands(corridor), start=1):
        name = lettering.legible(stratum.name)
        if len(name) > _LONGEST_STRATUM_NAME:
            name = name[:_LONGEST_STRATUM_NAME] + "…"
        axes.fill_between(
            *stratum.band,
            facecolor=tint(stratum.colour, _STRATUM_STRENGTH),
            edgecolor=stratum.colour,
            zorder=0,
            # The number also keeps in the legend a name that starts with an underscore.
            label=f"{number}. {name}",
        )


def _add_legend(axes: Axes, lettering: Lettering) -> None:
    """Beside the section, where it hides nothing."""
    handles, _ = axes.get_legend_handles_labels()
    columns = math.ceil(len(handles) / _MOST_LEGEND_ROWS)
    legend = axes.legend(loc="upper left", bbox_to_anchor=(1, 1), ncols=columns, fontsize=8)
    for text in legend.get_texts():
        text.set(**lettering.style)


def draw_sweep(rows: Sequence[Row], keys: Sequence[str], currency: str, path: Path) -> None:
    """Draw each scenario's annual costs on its own line, named by its values of `keys`."""
    names = [_scenario_name(row, keys) for row in rows]
    dearest = max(row["annual_total"] or 0 for row in rows)
    scale, unit = money_scale(dearest)
    height = min(_SWEEP_MARGINS + _SWEEP_ROW_HEIGHT * len(rows), _TALLEST_SWEEP)
    with DRAWING_TURN:
        lettering = Lettering([*names, currency])
        labels = [lettering.legible(name[:_LONGEST_SCENARIO_NAME]) for name in names]
        figure = Figure(figsize=(_SWEEP_WIDTH, height), layout="constrained")
        panels = figure.subplots(1, 3, sharey=True)
        for axes, item in zip(panels, ("total", "construction", "energy"), strict=True):
            _plot_costs(axes, rows, f"annual_{item}", scale)
            axes.set_title(item.capitalize())
            axes.set_xlabel(lettering.legible(f"{unit} {currency} a year"), **lettering.style)
            # The first scenario is at the top.
            axes.set_ylim(len(rows) - 0.5, -0.5)
            axes.set_yticks(range(len(rows)), labels, **lettering.style)
        _save(figure, path)


def _scenario_name(row: Row, keys: Sequence[str]) -> str:
    parts = []
    for key in keys:
        without_table = key.split(".")[-1]
        parts.append(f"{without_table} = {row[key]}")
    return ", ".join(parts)


def _plot_costs(axes: Axes, rows: Sequence[Row], column: str, scale: float) -> None:
    """A dot for each solved scenario, and the status of each other one."""
    costs = np.full(len(rows), np.nan)
    for index, row in enumerate(rows):
        if row["status"] == "solved":
            costs[index] = row[column] / scale
            continue
        axes.text(
            0.5,
            index,
            row["status"],
            # With this transform, x is a share of the panel's width.
            transform=axes.get_yaxis_transform(),
            ha="center",
            va="center",
            color=COLOURS["bridge"],
        )
    axes.plot(costs, range(len(rows)), "o", color=COLOURS["tunnel"])
    axes.ticklabel_format(axis="x", useOffset=False)
    axes.locator_params(axis="x", nbins=4)
    axes.grid(color="0.9")


def _save(figure: Figure, path: Path) -> None:
    with replacing_file(path) as draft:
        figure.savefig(draft, dpi=_DOTS_PER_INCH)
