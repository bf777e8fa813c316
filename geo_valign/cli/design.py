"""geo-valign run, and geo-valign evaluate."""

import gc
from collections import defaultdict
from importlib import import_module
from pathlib import Path
from typing import Any

import click

import geo_valign
from geo_valign.cli import options
from geo_valign.cli.display import print_table, print_warnings, progress_display
from geo_valign.export import OCCASIONAL_ITEMS
from geo_valign.text import counted, money_scale

_MOST_ALTERNATIVES = 20
_PROSE_WIDTH = 100
_MOST_VIOLATIONS_LISTED = 20


@click.command()
@options.project
@options.out
@options.overrides
@options.formats
@options.baseline
@options.baseline_alignment
@options.baseline_table
@click.option(
    "--alternatives",
    type=click.IntRange(0, _MOST_ALTERNATIVES),
    default=0,
    metavar="N",
    help="Also find up to N profiles that really differ.",
)
@options.progress
def run(project: Path, out: Path, progress: str, **arguments: Any) -> None:
    """Optimise the profile and write the results."""
    with progress_display(progress) as report:
        _import_libraries()
        result = geo_valign.run(project, out, progress=report, **arguments)
    _show(result.summary, out)


@click.command()
@options.project
@click.option(
    "--profile",
    required=True,
    type=options.FILE,
    metavar="FILE",
    help="A table of VPIs, as CSV or Excel; LandXML; or IFC.",
)
@options.alignment
@options.table
@options.out
@options.overrides
@options.formats
@options.baseline
@options.baseline_alignment
@options.baseline_table
@options.progress
def evaluate(project: Path, profile: Path, out: Path, progress: str, **arguments: Any) -> None:
    """Price and check a given profile."""
    with progress_display(progress) as report:
        _import_libraries()
        result = geo_valign.evaluate(project, profile, out, progress=report, **arguments)
    _show(result.summary, out)
    if result.violations:
        raise geo_valign.InfeasibleError(_list_violations(profile, result.violations))


def _import_libraries() -> None:
    """What they make lives to the end, so it is never scanned for garbage."""
    gc.disable()
    try:
        import_module("geo_valign.api.design")
        gc.freeze()
    finally:
        gc.enable()


def _list_violations(profile: Path, violations: list[dict[str, Any]]) -> str:
    lines = [f"{profile} is not a solution. Violations: {len(violations)}."]
    for violation in violations[:_MOST_VIOLATIONS_LISTED]:
        place = f"{violation['rule']} at {violation['chainage_m']:.0f} m"
        lines.append(f"{place}: {violation['message']}.")
    return "\n".join(lines)


def _show(summary: dict[str, Any], out: Path) -> None:
    print_warnings(summary["warnings"])
    _print_methods(summary)
    _print_costs(summary, "construction", title="Construction")
    _print_costs(summary, "annual", title="Each year")
    _print_recovery(summary["runs"])
    if "alternatives" in summary:
        _print_alternatives(summary)
    if "lower_bound" in summary:
        click.echo(click.wrap_text(summary["lower_bound"]["meaning"], _PROSE_WIDTH))
    for check in summary["ground_check"]:
        click.echo(_describe_ground_check(check, summary["annual"]["total"]))
    if summary["feasible"]:
        click.echo(f"The profile has {summary['vpi_count']} VPIs and keeps every rule.")
    click.echo(f"Results are in {out}; open {out / 'report.html'}.")


def _print_methods(summary: dict[str, Any]) -> None:
    """The length of each method, the longest first."""
    lengths: dict[str, float] = defaultdict(float)
    for stretch in summary["methods"]:
        lengths[stretch["name"]] += stretch["to_m"] - stretch["from_m"]
    longest_first = sorted(lengths, key=lambda name: -lengths[name])
    print_table(["Method", "m"], [[name, f"{lengths[name]:,.0f}"] for name in longest_first])


def _print_recovery(runs: list[dict[str, Any]]) -> None:
    recovered = sum(run["recovered_kwh"] for run in runs)
    if recovered:
        drawn = recovered + sum(run["energy_kwh"] for run in runs)
        click.echo(f"Braking gives back {recovered:,.1f} of {drawn:,.1f} kWh on each round trip.")


def _describe_ground_check(check: dict[str, Any], total: float) -> str:
    way = "lower" if check["shift_m"] < 0 else "higher"
    change = check["total"] / total - 1 if total else 0.0
    violations = counted(check["violations"], "violation")
    return f"On ground {abs(check['shift_m']):g} m {way}: total cost {change:+z.2%}, {violations}."


def _print_costs(summary: dict[str, Any], group: str, title: str) -> None:
    """A row for each item of a group of costs, beside the baseline's if there is one."""
    scale, scale_word = money_scale(summary["annual"]["total"])
    headings = [title, f"{scale_word} {summary['currency']}"]
    columns = [summary[group]]
    if "baseline" in summary:
        baseline = summary["baseline"]
        headings += ["baseline", "saving"]
        columns += [baseline[group], baseline["saving"][group]]
    rows = []
    for item in summary[group]:
        costs = [column[item] for column in columns]
        if item in OCCASIONAL_ITEMS and not any(costs):
            continue
        # The z writes a negative zero as 0.
        cells = [f"{cost / scale:z,.2f}" for cost in costs]
        rows.append([item.replace("_", " "), *cells])
    print_table(headings, rows)


def _print_alternatives(summary: dict[str, Any]) -> None:
    scale, _ = money_scale(summary["annual"]["total"])
    rows = []
    for alternative in summary["alternatives"]:
        cost = alternative["annual"]["total"] / scale
        rows.append([alternative["folder"], alternative["differs"], f"{cost:,.2f}"])
    print_table(["Alternative", "How it differs", "Each year"], rows, text_columns=2)
