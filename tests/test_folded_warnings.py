"""Warnings of one kind become one, with a count and the first few places."""

import pytest

from geo_valign.evaluator import Outcome
from geo_valign.solve.diagnose.timetable import attainable
from geo_valign.train.line import Line
from tests.support import make_corridor, make_settings, price, profile, true_ground


def only(warnings, words):
    (warning,) = [warning for warning in warnings if words in warning]
    return warning


def test_long_grades_with_the_greatest_first():
    levels = [0, 20, 0, 23, 2, 22, 2, 22, 2]
    saw = profile(*((800 * number, height) for number, height in enumerate(levels)))
    evaluation = price(make_corridor(6400), saw, {"design.preset": "gb50157"})
    warning = only(Outcome(evaluation).warnings, "check of train performance")
    assert warning.startswith("The grade from 1+600 to 2+400 is over 24 ‰ and rises 23.0 m.")
    assert "8 in all; the others: 21.0 m from 2+400 to 3+200; " in warning
    assert warning.endswith("and 2 more.")


def test_a_long_grade_down_is_said_to_fall():
    descent = profile((0, 20), (800, 0), (2000, 6))
    evaluation = price(make_corridor(2000), descent, {"design.preset": "gb50157"})
    warning = only(Outcome(evaluation).warnings, "check of train performance")
    assert warning.startswith("The grade from 0+000 to 0+800 is over 24 ‰ and falls 20.0 m.")


@pytest.mark.slow
def test_lengthened_runs():
    climb = make_corridor(4000, ([300, 1800, 2200, 3700], [0, 42, 42, 84]), (100, 2000, 3900))
    limits = {"operation.supplement": 1, "design.max_depth": 3, "design.max_height": 3}
    line, (warning,) = attainable(Line(climb, make_settings(limits)))
    assert "between A and B" in warning and "the other: between B and C" in warning
    assert all(f"{time:.1f} s" in warning for time in line.times)


def test_speed_limits_off_the_line(site):
    limits = [[5000, 5100, 40], [100, 200, 40], [6000, 6100, 40], [5000, 5100, 30]]
    warning = only(site.read({"operation.speed_limits": limits}).warnings, "off the line")
    assert "from 5000 to 5100 m" in warning
    assert warning.endswith("There are 2 in all; the other: 6000 to 6100 m.")


def test_tiles_that_differ(site):
    for name, offset in (("b.tif", 30), ("c.tif", 40), ("d.tif", 50)):
        site.dem(name, heights=lambda x, y, offset=offset: true_ground(x, y) + offset)
    corridor = site.read({"dem.path": ["dem.tif", "b.tif", "c.tif", "d.tif"]})
    warning = only(corridor.warnings, "differs by")
    assert warning.endswith("3 in all; the others: c.tif, by 40 m; d.tif, by 50 m.")


def test_what_the_boreholes_lack_for_each_stratum(site):
    (site.folder / "holes.csv").write_text("name,chainage,clay,rock\nA,0,3,9\nB,1500,4,12\n")
    strata = [{"name": name, "path": "holes.csv", "top_field": name} for name in ("clay", "rock")]
    warnings = site.read({"strata": strata}).warnings
    assert only(warnings, "interpolated").endswith("the other: rock (0+000 to 1+500).")
    assert only(warnings, "read as depths").endswith("the other: rock (strata.1).")
