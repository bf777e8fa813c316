"""Methods, outlines, strata, restrictions and stretches on sheets, in DXF and in GIS layers."""

import itertools
import sqlite3
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from xml.etree import ElementTree

import ezdxf
import geopandas
import matplotlib
import numpy as np
import pytest
import shapely
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from geo_valign.export import pictures
from geo_valign.export.figures import Lettering
from geo_valign.export.long_section import long_section
from geo_valign.export.long_section.page import BOTTOM, LEFT, RIGHT
from geo_valign.export.pdf import sheet_figure, write_pdf
from geo_valign.export.scene.palette import method_colours
from geo_valign.export.scene.restrictions import short_name, shown_restrictions
from geo_valign.export.scene.stretches import shown_stretches
from geo_valign.export.scene.works import find_parts, piers
from geo_valign.model.corridor import Stratum
from tests.made_up_line import ODD_NAME, busy_corridor, busy_result, fifty_methods, result_of
from tests.made_up_methods import METHODS, WITH_METHODS
from tests.support import X0, box, level, make_corridor, price, profile

NO_FONT_HAS_IT = "\U0010fffd"


def assert_labels_are_apart(sheets):
    """Measured as matplotlib draws them, and not by the sheet's own estimate."""
    lettering = Lettering(text.text for sheet in sheets for text in sheet.texts)
    for sheet in sheets:
        figure = sheet_figure(sheet, lettering)
        renderer = FigureCanvasAgg(figure).get_renderer()
        boxes = [text.get_window_extent(renderer).padded(-0.5) for text in figure.axes[0].texts]
        assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))
        assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners())


def texts_on(sheets):
    return {text.text for sheet in sheets for text in sheet.texts}


def style_of(folder, layer):
    """The field that QGIS colours a layer by, and the values that it knows."""
    with closing(sqlite3.connect(folder / "alignment.gpkg")) as database:
        query = "SELECT styleQML FROM layer_styles WHERE f_table_name = ?"
        (qml,) = database.execute(query, [layer]).fetchone()
    renderer = ElementTree.fromstring(qml).find("renderer-v2")
    return renderer.get("attr"), {category.get("value") for category in renderer.iter("category")}


@pytest.fixture(scope="module")
def busy(tmp_path_factory):
    result = busy_result()
    folder = tmp_path_factory.mktemp("busy")
    result.write(folder, ["dxf", "shp", "geojson"])
    return result, folder


def test_sheets_name_methods_strata_restrictions_and_stretches(busy):
    result, _ = busy
    sheets, _ = long_section(result._outcome)
    assert_labels_are_apart(sheets)
    expected = {"Method", "shield, 1665 m", f"{ODD_NAME}, 1025 m", "BH1", "BH2", "BH3", "pipes 7"}
    expected |= {"Silt lens (treated)", "Gas main (relocated)", "Cavity", "River"}
    expected |= {"Crossover: gradient ≤ 30 ‰, no vertical curves", "stretches.1: bridge or ground"}
    assert expected <= texts_on(sheets)
    for sheet in sheets:
        filled = {area.pen for area in sheet.areas if area.points[:, 1].max() < 234}
        assert {"stratum_1_Made_ground", "stratum_2_Clay", "stratum_3_Rock"} <= filled


def test_a_stratum_is_not_named_inside_a_restriction():
    corridor = make_corridor(length=1000.0, regions=(box(0, 600, -90, -1),))
    corridor = replace(corridor, strata=(Stratum("Clay", corridor.ground),))
    (sheet,), _ = long_section(result_of(corridor, level(3, 1000))._outcome)
    _, in_section = [text for text in sheet.texts if text.text == "Clay"]
    assert in_section.x > LEFT + 600 / 5


def test_a_tunnel_is_drawn_to_scale():
    keys = {"design.envelope_above": 5, "design.envelope_below": 1, "drawing.vertical_scale": 500}
    result = result_of(make_corridor(length=1000.0), level(-20, 1000), keys)
    (sheet,), _ = long_section(result._outcome)
    (tunnel,) = [area.points for area in sheet.areas if area.pen == "tunnel_outline"]
    assert np.ptp(tunnel, axis=0) == pytest.approx([200, 12])
    surface = [points for pen, points in sheet.lines if pen == "ground"][-1]
    assert surface[0, 1] - tunnel[:, 1].max() == pytest.approx(30)


def test_fifty_methods_and_fifty_strata_all_fit_the_legend():
    evaluation = busy_result(fifty_methods())._outcome.evaluation
    assert len(set(method_colours(evaluation.works.methods).values())) == 50
    corridor = busy_corridor()
    strata = tuple(Stratum(f"s{n} " + "W" * 99, corridor.ground - n) for n in range(50))
    keys = {"methods": fifty_methods(), "stretches": [{"from": 0, "to": 900}] * 9}
    result = result_of(replace(corridor, strata=strata), evaluation.profile, keys)
    sheets, _ = long_section(result._outcome)
    assert_labels_are_apart(sheets)
    names = [*result.quantities_by_method.method, *(stratum.name for stratum in strata)]
    assert len(names) > 90
    for sheet in sheets:
        first_words = {text.text.split()[0] for text in sheet.texts if text.y > 200}
        assert {name.split()[0] for name in names} <= first_words


@pytest.mark.parametrize("seed", range(4))
def test_whatever_is_drawn_of_the_ground_stays_in_the_frame(seed):
    random = np.random.default_rng(seed)
    knots = np.linspace(0, 2000, 9)
    regions = []
    for number in range(30):
        start = random.uniform(0, 1700)
        bottom = random.uniform(-150, 40)
        length, height = random.choice([0, 2, 300], 2)
        regions.append(box(start, start + length, bottom, bottom + height, f"r{number}"))
    corridor = make_corridor(ground=(knots, random.uniform(-9, 9, 9)), regions=tuple(regions))
    # These tops cross each other and the ground, so that strata pinch out.
    tops = [np.interp(corridor.chainage, knots, random.uniform(-60, 10, 9)) for _ in range(3)]
    corridor = replace(corridor, strata=tuple(map(Stratum, "abc", tops)))
    track = profile(*zip(knots, random.uniform(-15, 15, 9), strict=True), radius=100)
    sheets, _ = long_section(result_of(corridor, track, WITH_METHODS)._outcome)
    frame = shapely.box(LEFT, BOTTOM, RIGHT, 234).buffer(0.001)
    legend = shapely.box(10, 280, 410, 287)
    for sheet in sheets:
        assert sheet.areas
        for area in sheet.areas:
            shape = shapely.Polygon(area.points)
            assert frame.contains(shape) or legend.contains(shape)


@pytest.mark.parametrize(
    ("rail", "keys", "status"),
    [
        (-30, WITH_METHODS, "restriction"),
        (-3, WITH_METHODS, "treated"),
        (-10, WITH_METHODS, "treated"),  # The trench passes through it.
        (-10, {}, "restriction"),  # The paper's cuttings hit nothing.
    ],
)
def test_a_hazard_is_called_treated_just_if_treatment_is_paid(rail, keys, status):
    corridor = make_corridor(regions=(box(800, 900, -4, -2, treatment_cost=10.0),))
    evaluation = price(corridor, level(rail), keys)
    assert [each.status for each in shown_restrictions(evaluation)] == [status]
    assert (evaluation.construction["treatment"] > 0) == (status == "treated")


def test_the_surveys_names_are_shortened_for_drawings(site):
    site.layer("named.shp", geopandas.read_file(site.folder / "pipes.shp").geometry, id=["A (b)"])
    pipes = {"path": "named.shp", "reference": "depth", "top": 2, "bottom": 3}
    corridor = site.read({"restrictions": [pipes, pipes | {"name_field": "id"}]})
    assert {short_name(region.name) for region in corridor.regions} == {"named 0", "A (b)"}


def test_no_pier_stands_in_the_river(busy):
    result, _ = busy
    evaluation = result._outcome.evaluation
    *others, viaduct = find_parts(evaluation)
    chainage = piers(evaluation, viaduct).chainage
    assert len(chainage) > 20 and not ((chainage >= 2780) & (chainage <= 2900)).any()
    assert all(len(piers(evaluation, part).chainage) == 0 for part in others)


def test_stretches_that_overlap_take_other_lanes():
    ranges = [(0, 900), (500, 700), (600, 1500), (900, 1000)]
    keys = {"stretches": [{"from": start, "to": end} for start, end in ranges]}
    stretches = shown_stretches(price(make_corridor(), level(0), keys))
    assert [stretch.lane for stretch in stretches] == [0, 1, 2, 0]


def test_dxf_has_a_layer_for_each_method_and_stratum(busy):
    _, folder = busy
    drawing = ezdxf.readfile(folder / "alignment.dxf")
    audit = drawing.audit()
    assert not audit.has_errors and not audit.has_fixes
    model = drawing.modelspace()
    used = {entity.dxf.layer.removeprefix("SECTION_") for entity in model}
    assert {"METHOD_3_SHIELD", "METHOD_3_SHIELD_OUTLINE", "METHOD_4_B_DECK_B_C_X"} <= used
    assert {"STRATUM_2_CLAY", "BOREHOLE", "STATION_BOX", "RELOCATED", "STRETCH"} <= used
    hatched = {hatch.dxf.layer.removeprefix("SECTION_") for hatch in model.query("HATCH")}
    assert hatched == {"METHOD_1_SURFACE_OUTLINE", "METHOD_2_BOX_OUTLINE", "TREATED"}


def test_gis_layers_have_outlines_strata_and_boreholes(busy):
    _, folder = busy

    def read(layer):
        return geopandas.read_file(folder / "alignment.gpkg", layer=layer)

    outlines = read("outlines").set_index(["kind", "name"]).geometry
    east, _, levels = shapely.get_coordinates(outlines["station box", "B"], include_z=True).T
    assert set(zip(east - X0, levels, strict=True)) == {*itertools.product([1325, 1475], [8.5, 15])}
    assert set(outlines["open works"].index) == {"box", "surface"}
    assert list(read("strata").name) == ["Made ground", "Clay", "Rock"]
    second = read("boreholes").query("name == 'BH2'")
    assert dict(zip(second.stratum, second.geometry.z, strict=True)) == {"Clay": 15, "Rock": -12}
    assert list(second.label) == ["BH2", ""]
    labelled = read("restricted_points").query("label != ''")
    assert len(labelled) == 6
    assert list(labelled.label[labelled.status == "relocated"]) == ["Gas main (relocated)"]


@pytest.mark.parametrize(
    "layer", ["segments", "restricted_points", "outlines", "strata", "boreholes"]
)
def test_qgis_styles_have_a_class_for_every_feature(busy, layer):
    _, folder = busy
    field, classes = style_of(folder, layer)
    assert set(geopandas.read_file(folder / "alignment.gpkg", layer=layer)[field]) <= classes


def test_segments_are_styled_by_method_only_if_the_project_has_methods(tmp_path):
    result_of(make_corridor(), level(-20)).write(tmp_path)
    assert style_of(tmp_path, "segments") == ("structure", {"tunnel", "bridge", "cut", "fill"})
    name = "two\nlines & 'quotes\""
    keys = {"methods": {name: METHODS["shield"]}}
    result_of(make_corridor(), level(-20), keys).write(tmp_path, ["dxf", "pdf"])
    assert style_of(tmp_path, "segments") == ("method", {name})


def test_the_picture_of_a_survey_shows_its_strata(monkeypatch, tmp_path):
    figures = []
    monkeypatch.setattr(pictures, "_save", lambda figure, path: figures.append(figure))
    pictures.draw_survey(busy_corridor(), "Line", tmp_path / "survey.png")
    _, section = figures[0].axes
    names = {text.get_text() for text in section.get_legend().get_texts()}
    assert {"Borehole", "1. Made ground", "2. Clay", "3. Rock"} <= names
    low, _ = section.get_ylim()
    assert -30 < low < -12


@pytest.mark.slow
@pytest.mark.parametrize(
    ("centres", "least_named"),
    [
        ([100, 9000, *range(15_000, 16_400, 170), *range(24_000, 24_950, 180)], 17),
        (range(100, 25_000, 200), 30),
    ],
    ids=["crowded in places", "too many"],
)
def test_stations_in_the_picture_of_a_survey_are_legible(
    monkeypatch, tmp_path, centres, least_named
):
    figures = []
    monkeypatch.setattr(pictures, "_save", lambda figure, path: figures.append(figure))
    pictures.draw_survey(make_corridor(25_000, stations=centres), "Line", tmp_path / "survey.png")
    (figure,) = figures
    figure.draw_without_rendering()
    plan, section = figure.axes

    numbers = [text.get_window_extent() for text in plan.texts]
    assert numbers and not any(a.overlaps(b) for a, b in itertools.combinations(numbers, 2))
    names = [text for text in section.texts if text.get_visible()]
    assert len(names) >= least_named
    # Slanting names are parallel, so they are apart if their feet are a letter's height apart.
    feet = np.array([text.get_transform().transform(text.get_position())[0] for text in names])
    across = np.diff(feet) * np.sin(np.radians(names[0].get_rotation()))
    assert across.min() > names[0].get_size() * figure.dpi / 72
    assert section.bbox.x0 - 1 < feet[0] and feet[-1] < section.bbox.x1 + 1


def test_drawing_on_threads_leaves_the_settings_of_the_process_alone(monkeypatch, tmp_path):
    name = f"$\\nonsense$ {NO_FONT_HAS_IT}"
    outcome = result_of(make_corridor(length=500.0), level(0, 500), {"name": name})._outcome
    save = Figure.savefig
    seen = []

    def state():
        style = matplotlib.rcParams
        return style["font.family"], style["text.parse_math"], list(warnings.filters)

    def watch(figure, *arguments, **options):
        seen.append(state())
        save(figure, *arguments, **options)

    def draw(number):
        folder = tmp_path / str(number)
        folder.mkdir()
        if number % 2:
            return write_pdf(outcome, folder)
        return pictures.draw_survey(outcome.evaluation.corridor, name, folder / "survey.png")

    monkeypatch.setattr(Figure, "savefig", watch)
    font_type = matplotlib.rcParams["pdf.fonttype"]
    with warnings.catch_warnings(action="error"), ThreadPoolExecutor(4) as pool:
        before = state()
        notes = list(pool.map(draw, range(4)))
        assert seen == [before] * 4 and state() == before
    assert matplotlib.rcParams["pdf.fonttype"] == font_type
    assert all(len(note) == 1 and "No installed font" in note[0] for note in notes)
