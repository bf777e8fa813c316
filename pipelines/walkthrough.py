"""The pictures and figures of docs/solvers.md: python -m pipelines.walkthrough FOLDER."""

import sys
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from geo_valign.model.corridor import Corridor, Region, Station, sample_chainages
from geo_valign.model.plan import Plan
from geo_valign.model.profile import Profile
from geo_valign.settings import build_settings
from geo_valign.solve.bound.relaxed import construction_bound
from geo_valign.solve.candidate import Candidate
from geo_valign.solve.grid.schedule import run_dp
from geo_valign.solve.search import Search
from geo_valign.train.line import Line

LENGTH = 2400.0
TURN_COLOUR = "#c2410c"
STRAIGHT_COLOUR = "#1d4ed8"


def made_up_line() -> Line:
    """Two stations, a hill and a sewer, in the paper's model at its default prices."""
    chainage = sample_chainages(LENGTH, 10.0)
    ones = np.ones(len(chainage))
    sewer = Region("sewer", np.array([1480.0, 1500]), np.full(2, -18.0), np.full(2, -11.0))
    corridor = Corridor(
        plan=Plan.from_vertices(np.array([[0.0, 0], [LENGTH, 0]])),
        chainage=chainage,
        ground=np.interp(chainage, [0, 500, 1100, 1800, LENGTH], [24, 23, 34, 21, 19]),
        land_price=np.outer([2_000, 60_000, 13_000], ones),
        forbidden=np.zeros((3, len(chainage)), bool),
        tunnel_factor=ones,
        earthwork_factor=ones,
        stations=(Station("West", 100, 25, 175), Station("East", 2300, 2225, 2375)),
        regions=(sewer,),
    )
    no_files = {table: {"path": ""} for table in ("centreline", "stations", "dem")}
    return Line(corridor, build_settings(no_files, {"design.max_depth": 45}, "walkthrough"))


class RecordingSearch(Search):
    """Keeps every candidate, those of its branches too."""

    def __init__(self, line: Line):
        super().__init__(line)
        self._found: list[tuple[str, Candidate]] = []

    def consider(self, profile: Profile | None, stage: str) -> Candidate | None:
        found = super().consider(profile, stage)
        if found is not None:
            self._found.append((stage, found))
        return found

    @property
    def stages(self) -> dict[str, Candidate]:
        """The best of each, in the order of the history."""
        worst_first = sorted(self._found, key=lambda each: each[1].rank, reverse=True)
        best = dict(worst_first)
        return {row["stage"]: best[row["stage"]] for row in self.history}


def draw_stages(search: RecordingSearch, file: Path) -> None:
    corridor = search.line.corridor
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    axes = figure.subplots()
    axes.plot(corridor.chainage, corridor.ground, color="0.35", label="Ground")
    tunnel_depth = corridor.ground - search.settings.design.min_tunnel_depth
    axes.plot(corridor.chainage, tunnel_depth, color="0.6", linestyle=":", label="Tunnel below")
    for station in corridor.stations:
        axes.axvspan(station.start, station.end, color="0.92")
    for region in corridor.regions:
        axes.fill_between(region.chainage, region.bottom, region.top, color="0.3")
        axes.annotate(region.name, (region.end + 15, region.top[0] - 2))
    for stage, candidate in search.stages.items():
        axes.plot(corridor.chainage, candidate.evaluation.track, label=stage)
    axes.set(xlabel="Chainage (m)", ylabel="Level (m)", xlim=(0, LENGTH))
    figure.legend(loc="outside right center", frameon=False)
    figure.savefig(file, dpi=110)


def _label(axes: Axes, text: str, at: tuple[float, float], text_at: tuple[float, float]) -> None:
    axes.annotate(text, at, text_at, ha="center", arrowprops={"arrowstyle": "-", "color": "0.3"})


def draw_lattice(file: Path) -> None:
    """A turn from −10 to +10 ‰ on a grid of 50 m and 10 ‰, which is coarse enough to draw."""
    track = Profile(np.array([0.0, 150, 300]), np.array([2.5, 1.0, 2.5]), 3000.0)
    slots = np.arange(0.0, 301, 10)
    figure = Figure(figsize=(9, 4.2), layout="constrained")
    axes = figure.subplots()
    axes.vlines(slots, 0, 3.5, color="0.9", linewidth=0.8)
    axes.vlines(slots[::5], 0, 3.5, color="0.65", linewidth=1)
    nodes, levels = np.meshgrid(slots[::5], np.arange(0, 3.6, 0.5))
    axes.scatter(nodes, levels, s=14, color="0.45", zorder=3)

    in_turn = np.linspace(90, 210, 60)
    axes.plot(track.chainage, track.elevation, color="0.4", linestyle="--", linewidth=1)
    axes.plot(in_turn, track.level(in_turn), color=TURN_COLOUR, linewidth=3)
    for straight in (slots[slots <= 90], slots[slots >= 210]):
        axes.plot(straight, track.level(straight), "o-", color=STRAIGHT_COLOUR, markersize=5)
    for offset in (-0.5, 0.5, 1.0):
        axes.plot(in_turn, track.level(in_turn) + offset, color=TURN_COLOUR, alpha=0.3)

    _label(axes, "A straight move:\none slot along a slope", (25, 2.25), (45, 3.7))
    _label(axes, "A row: the same move\nat every level, priced at once", (165, 2.19), (165, 3.7))
    _label(axes, "A state: a slot,\na kind and a level", (260, 2.1), (265, 3.7))
    _label(axes, "A node, where\na VPI may be", (50, 0), (35, -0.75))
    _label(axes, "The VPI", (150, 1.0), (120, -0.55))
    _label(
        axes,
        "A turn: the curve, and half of\nthe least slope on each side",
        (195, 1.45),
        (225, -0.75),
    )
    axes.set(xlabel="Chainage (m)", ylabel="Level (m)", ylim=(-0.95, 4.25))
    axes.set_yticks(np.arange(0, 3.6, 0.5))
    figure.savefig(file, dpi=110)


def main(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    search = RecordingSearch(made_up_line())
    run_dp(search)
    for stage, candidate in search.stages.items():
        annual = candidate.evaluation.annual
        costs = ", ".join(f"{item} {cost / 1e6:.3f}" for item, cost in annual.items())
        print(f"{stage}: {len(candidate.profile)} VPIs; million a year: {costs}")
    gap = search.incumbent.evaluation.construction["total"] / construction_bound(search.problem) - 1
    print(f"Construction is {100 * gap:.2f} % above the bound")
    draw_stages(search, folder / "walkthrough.png")
    draw_lattice(folder / "lattice.png")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
