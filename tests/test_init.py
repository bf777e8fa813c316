"""What `init` makes of a folder of layers, judged by reading its draft back."""

import shutil
import tomllib

import numpy as np
import pytest
import shapely

import geo_valign
from geo_valign.settings import load_settings
from tests.support import PAPER_SAMPLE, ROOT, SAMPLE, area, at, cli, line, true_ground


@pytest.fixture
def bare(site):
    """A survey of only a line, stations and a DEM, with no project file."""
    for file in [site.project, *site.folder.glob("land.*"), *site.folder.glob("pipes.*")]:
        file.unlink()
    return site


def across(x):
    return line((x, -80), (x, 80))


def draft(site, *options):
    """What the command prints."""
    done = cli("init", site.folder, *options)
    assert done.exit_code == 0, done.output
    return done.stdout


def tables(project):
    return tomllib.loads(project.read_text(encoding="utf-8"))


def rooms(site):
    """Each region's middle chainage, with its height, depth and the price of moving it."""
    corridor = site.read()
    found = {}
    for region in corridor.regions:
        ground = corridor.ground_at(region.chainage)
        middle = round((region.start + region.end) / 2)
        assert middle not in found, "A feature is in two tables"
        height = round((region.top - ground).max(), 1)
        depth = round((ground - region.bottom).min(), 1)
        found[middle] = (height, depth, region.relocation_cost)
    return found


ROAD = (5.5, 2, None)
RAILWAY = (7.5, 4, None)


def test_the_draft_runs_with_methods_and_a_tolerance(site, tmp_path):
    assert cli("init", site.folder).exit_code == 2  # It never replaces a project.
    site.project.unlink()
    points = [shapely.Point(at(*point)) for point in site.STATIONS]
    names = ["West", "Middle", "East"]
    site.layer("stations.shp", points, agencyname=["Metro"] * 3, station_na=names)
    draft(site)
    result = geo_valign.run(site.project)
    settings = result.summary["settings"]
    assert result.feasible and list(result.stations.name) == names
    assert set(result.profile.method) <= set(settings["methods"])
    assert settings["design"]["ground_tolerance"] > 0 and settings["design"]["envelope_above"] > 0
    assert set(settings["land_use"]["classes"]) == {"urban", "21"}
    assert settings["restrictions"][0]["top_field"] == "top"

    named = geo_valign.init(tmp_path / "elsewhere", centreline=site.folder / "line.shp")
    assert '"../survey/line.shp"' in named.read_text(encoding="utf-8")
    assert "stations.path: this is required" in cli("inspect", named).stderr


def test_the_papers_model_is_drafted_on_request(site):
    site.project.unlink()
    site.layer("land.shp", [area(-100, 2000)], use=["farmland"])
    draft(site, "--model", "paper")
    settings = load_settings(site.project)
    assert not settings.methods and settings.design.ground_tolerance == 0
    assert (settings.design.max_depth, settings.design.max_station_depth) == (50, 30)
    assert settings.costs.tunnel_by_depth == [(30, 88_000), (40, 100_000)]
    assert settings.vpi_penalty == 200_000
    assert site.read().land_price[:, 0] == pytest.approx([2000, 30_000, 13_000])


def test_an_unknown_model_is_refused_before_anything_is_written(tmp_path):
    with pytest.raises(geo_valign.InputError, match="no model 'Paper'"):
        geo_valign.init(tmp_path, example=True, model="Paper")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("model", "has_methods"), [("methods", True), ("paper", False)])
def test_the_conventional_design_keeps_the_rules_of_the_example(tmp_path, model, has_methods):
    project = geo_valign.init(tmp_path, example=True, model=model)
    result = geo_valign.evaluate(project, tmp_path / "data" / "conventional.csv")
    assert result.violations == []
    assert ("methods" in tables(project)) == has_methods
    assert (result.construction.get("treatment", 0) > 0) == has_methods


def test_the_sample_has_the_drafted_methods_and_its_paper_form_is_as_released(bare):
    draft(bare)
    assert tables(SAMPLE)["methods"] == tables(bare.project)["methods"]
    stored = ROOT / "tests" / "format_1"
    released = geo_valign.evaluate(stored / "project.toml", stored / "vpis.csv")
    assert geo_valign.evaluate(PAPER_SAMPLE, stored / "vpis.csv").annual == released.annual


def test_the_samples_own_layers_are_placed(tmp_path):
    shutil.copytree(ROOT / "sample_data", tmp_path / "survey")
    project = geo_valign.init(tmp_path / "survey")
    result = geo_valign.evaluate(project, tmp_path / "survey" / "conventional.csv")
    assert result.construction["treatment"] > 0
    assert "boreholes.shp: it looks like boreholes" in project.read_text(encoding="utf-8")
    names = [restriction["name"] for restriction in geo_valign.inspect(project).restrictions]
    assert "crossings.shp feature 1 (ring road)" in names


def test_pictures_and_field_names_do_not_mislead(site, clean):
    site.project.unlink()
    site.dem("a_relief.tif", dtype="uint8", heights=lambda x, y: 0 * x + 180)
    site.dem("bedrock.tif", heights=lambda x, y: 0 * x + 3)
    site.layer("pipes.shp", [across(500)], stop_valve=[1], TOP_ELEV=[21.5], BASE_ELEV=[20.0])
    shown = draft(site)
    drafted = site.read()
    assert drafted.ground == pytest.approx(clean.ground)
    assert drafted.regions[0].top == pytest.approx(clean.regions[0].top)
    assert "a_relief.tif" in shown and "bedrock.tif" in shown


@pytest.mark.parametrize(
    ("name", "columns"),
    [
        ("Rivers2020", {}),
        ("水系", {}),
        ("cours_d_eau", {}),
        ("Fließgewässer", {}),
        ("ríos", {}),
        ("реки", {}),
        ("하천", {}),
        ("river_centreline", {}),
        ("export", {"waterway": ["river"]}),
        ("export", {"natural": ["water"]}),
        ("export", {"类型": ["河流"]}),
        ("export", {"river_name": ["Wend"]}),
    ],
)
@pytest.mark.parametrize("shape", [across(500), area(475, 525)], ids=["line", "polygon"])
def test_water_has_a_level_surface(bare, name, columns, shape):
    bare.layer(f"{name}.gpkg", [shape], **columns)
    draft(bare)
    (region,) = bare.read().regions
    assert (region.start, region.end) == pytest.approx((475, 525), abs=0.1)
    lowest_ground = true_ground(*at(475))
    assert region.top == pytest.approx(lowest_ground + 5, abs=0.01)
    assert region.bottom == pytest.approx(lowest_ground - 8, abs=0.01)


@pytest.mark.parametrize(
    ("name", "columns", "room"),
    [
        ("roads", {}, ROAD),
        ("道路中线", {}, ROAD),
        ("Hauptstraßen", {}, ROAD),
        ("StreetCenterlines", {}, ROAD),
        ("export", {"highway": ["primary"]}, ROAD),
        ("export", {"lanes": [4]}, ROAD),
        ("export", {"type": ["River Road"]}, ROAD),
        ("railroads", {}, RAILWAY),
        ("railway_tracks", {}, RAILWAY),
        ("铁路", {}, RAILWAY),
        ("voies_ferrées", {}, RAILWAY),
        ("export", {"railway": ["rail"]}, RAILWAY),
        ("water_mains", {}, (-1, 5, None)),
        ("给水管线", {}, (-1, 5, None)),
        ("water", {"top": [2.0], "bottom": [3.0]}, (-2, 3, None)),
    ],
)
def test_what_crosses_the_line_gets_the_room_that_suits_it(bare, name, columns, room):
    bare.layer(f"{name}.gpkg", [across(500)], **columns)
    draft(bare)
    assert rooms(bare) == {500: room}


def test_every_value_drafted_for_a_road_is_marked_as_assumed(bare):
    bare.layer("roads.shp", [across(500)], fclass=["service"])
    draft(bare)
    keys = ("top =", "bottom =", "width =", "relocation_cost =")
    rows = [row for row in bare.project.read_text("utf-8").splitlines() if row.startswith(keys)]
    assert len(rows) == len(keys) and all("# Assumed" in row for row in rows)


def test_a_width_field_is_used_and_an_empty_one_falls_back(bare):
    bare.layer("rivers.gpkg", [across(200), across(500), across(800)], width=[120, 0, None])
    draft(bare)
    widths = [region.end - region.start for region in bare.read().regions]
    assert widths == pytest.approx([120, 50, 50], abs=0.1)


@pytest.mark.parametrize("suffix", ["shp", "gpkg", "geojson", "fgb"])
def test_openstreetmap_lines_are_shared_out_by_their_tags(bare, suffix):
    tags = {
        100: {"highway": "trunk"},
        200: {"highway": "residential"},
        300: {"highway": "footway"},
        400: {"highway": "primary", "bridge": "yes"},
        500: {"railway": "rail", "tunnel": "no"},
        600: {"railway": "subway", "tunnel": "yes"},
        700: {"railway": "abandoned"},
        800: {"waterway": "ditch"},
        900: {"barrier": "fence"},
        1000: {"highway": 'o\'clock "road"'},
    }
    keys = {key for own in tags.values() for key in own}
    columns = {key: [own.get(key) for own in tags.values()] for key in keys}
    bare.layer(f"osm.{suffix}", [across(x) for x in tags], **columns)
    shown = draft(bare)
    found = rooms(bare)
    assert found.pop(800) == pytest.approx((1, 3, 2e6), abs=0.1)
    assert found == {
        100: ROAD,
        200: (5.5, 2, 5e6),
        400: (13.5, 2, None),
        500: RAILWAY,
        600: (-4, 18, None),
        1000: ROAD,
    }
    assert "footpaths" in shown and "is gone" in shown and "no water, road" in shown


@pytest.mark.parametrize("suffix", ["shp", "gpkg", "geojson", "fgb"])
@pytest.mark.parametrize("id_field", ["code", "osm_id", "FID"])
def test_a_road_along_the_line_may_be_dug_up_and_one_across_it_may_not(bare, suffix, id_field):
    skew = line((600, -50), (1000, 50))
    short_piece = line((1120, 3), (1160, 3))
    shapes = [across(50), line((100, 4), (500, 4)), skew, short_piece]
    bare.layer(f"roads.{suffix}", shapes, **{id_field: [7, 5, 9, 2]})
    draft(bare)
    assert rooms(bare) == {50: ROAD, 300: (5.5, 2, 10e6), 800: ROAD, 1140: (5.5, 2, 10e6)}


def test_the_line_is_no_obstacle_to_itself(bare):
    own_track = line((0, 1), (1200, 1))
    its_twin = line((0, -12), (700, -12))
    neighbour = line((800, 13), (1100, 13))
    shapes = [own_track, its_twin, neighbour, across(500)]
    bare.layer("railways.gpkg", shapes, name=["Line 1", "Line 1", "Freight", "Main"])
    bare.layer("old_centreline.gpkg", [line(*bare.VERTICES)])
    bare.layer("centreline.gpkg", [line(*bare.VERTICES)], railway=["subway"])
    shown = draft(bare)
    assert tables(bare.project)["centreline"]["path"] == "centreline.gpkg"
    assert rooms(bare) == {500: RAILWAY, 950: (7.5, 4, 30e6)}
    assert "is taken for the line" in shown and "old_centreline.gpkg" in shown


def test_the_only_railway_is_the_centreline(bare):
    for file in bare.folder.glob("line.*"):
        file.rename(file.with_stem("metro"))
    bare.layer("a_road.shp", [across(500)])
    draft(bare)
    assert rooms(bare) == {500: ROAD}


LOW = (10, 3, 10e6)
TALL = (60, 18, 150e6)
UNKNOWN = (24, 8, 40e6)


@pytest.mark.parametrize(
    ("name", "columns", "expected"),
    [
        ("buildings", {}, [UNKNOWN] * 3),
        ("buildings", {"height": [7.5, 40, None]}, [LOW, TALL, UNKNOWN]),
        ("buildings", {"height_ft": [30, 100, 0]}, [LOW, TALL, UNKNOWN]),
        ("房屋", {"层数": [2, 12, None]}, [LOW, TALL, UNKNOWN]),
        (
            "export",
            {
                "building": ["yes"] * 3,
                "height": ["7,5 m", None, "tall"],
                "building:levels": ["30", "12", None],
            },
            [LOW, TALL, UNKNOWN],
        ),
        (
            "buildings",
            {"pile_depth": [12.0, 9.5, None]},
            [(24, 12, 40e6), (24, 9.5, 40e6), UNKNOWN],
        ),
    ],
)
def test_buildings_take_their_size_from_their_fields(bare, name, columns, expected):
    bare.layer(f"{name}.gpkg", [area(x - 15, x + 15) for x in (200, 500, 800)], **columns)
    draft(bare)
    assert list(rooms(bare).values()) == expected


@pytest.mark.parametrize(
    "name", ["districts", "landslides", "wetlands", "watershed", "flood_water", "riverside"]
)
def test_a_layer_that_cannot_be_placed_is_listed_and_left_out(bare, name):
    bare.layer(f"{name}.shp", [area(400, 600)], type=["B"])
    assert f"Left out: {name}.shp" in draft(bare)
    assert f"# Left out: {name}.shp" in bare.project.read_text(encoding="utf-8")
    drafted = tables(bare.project)
    assert "path" not in drafted["land_use"] and "restrictions" not in drafted


def test_a_broken_file_is_listed_and_its_name_stays_a_comment(bare):
    (bare.folder / "x {{ 1 }} [design].gpkg").write_text("no layer")
    assert "x {{ 1 }} [design].gpkg: it is empty, or cannot be read" in draft(bare)
    assert bare.read().regions == ()


def test_a_named_restriction_is_drafted_whatever_it_is_called(bare):
    bare.layer("districts.shp", [area(400, 600)])
    bare.layer("roads.shp", [across(800)])
    shown = draft(bare, "--restriction", bare.folder / "districts.shp")
    assert [table["path"] for table in tables(bare.project)["restrictions"]] == ["districts.shp"]
    assert "Left out: roads.shp" in shown


def test_land_is_known_by_its_classes_and_its_water_is_kept_clear(bare):
    shapes = [area(0, 400), area(400, 500), area(500, 800), area(800, 1200)]
    bare.layer("plan.gpkg", shapes, type=["Residential", "Open water", "耕地", "Industrial"])
    draft(bare)
    corridor = bare.read()
    _, ground_price, _ = corridor.land_price
    assert np.interp([200, 650, 1000], corridor.chainage, ground_price) == pytest.approx(
        [30_000, 600, 4000]
    )
    assert [(region.start, region.end) for region in corridor.regions] == [(400, 500)]


@pytest.mark.parametrize("land_use", ["land_use.shp", "land_use.gpkg"])
@pytest.mark.parametrize(
    ("river", "spans"),
    [
        ([area(400, 500)], [(400, 500), (800, 900)]),
        ([area(401, 450), area(450, 499)], [(401, 450), (450, 499), (800, 900)]),
        ([area(400, 500), area(800, 900)], [(400, 500), (800, 900)]),
        ([area(430, 470)], [(400, 500), (430, 470), (800, 900)]),
        ([across(450)], [(400, 500), (425, 475), (800, 900)]),
    ],
    ids=["the same", "nearly, in pieces", "all water", "narrower", "its axis"],
)
def test_water_in_land_use_is_drafted_only_if_no_layer_covers_it(bare, land_use, river, spans):
    shapes = [area(0, 400), area(400, 500), area(800, 900)]
    bare.layer(land_use, shapes, type=["Residential", "Water", "Water"])
    bare.layer("river.shp", river)
    shown = draft(bare)
    found = sorted((round(region.start), round(region.end)) for region in bare.read().regions)
    assert found == spans
    assert ("the same water" in shown) == (len(spans) < len(river) + 2)


def test_a_surface_model_and_far_stations_are_provided_for_and_told_of(bare, clean):
    def add_buildings(heights):
        for column in (50, 80, 110):
            heights[:, column : column + 3] += 25

    bare.dem(edit=add_buildings)
    points = [shapely.Point(at(*point)) for point in ((100, 0), (700, 130))]
    bare.layer("stations.shp", points, name=["West", "East"])
    shown = draft(bare)
    corridor = bare.read()
    assert corridor.ground == pytest.approx(clean.ground, abs=1)
    assert corridor.stations[1].offset == pytest.approx(130)
    assert "max_offset is 150" in shown and "smooth is 100" in shown


@pytest.mark.parametrize("declares_encoding", [True, False])
def test_a_shapefile_in_a_code_page_is_drafted_so_that_it_can_be_read(bare, declares_encoding):
    options = {"encoding": "gbk"}
    bare.layer("roads.shp", [across(500)], options=options, name=["人民路"], fclass=["service"])
    if not declares_encoding:
        (bare.folder / "roads.cpg").unlink()
    draft(bare)
    assert rooms(bare) == {500: (5.5, 2, 5e6)}
    assert ("人民路" in bare.read().regions[0].name) == declares_encoding


def test_tags_near_the_line_count_though_they_come_late_in_a_large_layer(bare):
    far_away = [line((x, 5000), (x, 5100)) for x in range(5001)]
    classes = ["primary"] * len(far_away) + ["footway", "service"]
    bare.layer("roads.gpkg", [*far_away, across(300), across(500)], highway=classes)
    draft(bare)
    assert rooms(bare) == {500: (5.5, 2, 5e6)}
