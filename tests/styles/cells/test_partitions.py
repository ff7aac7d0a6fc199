import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from flowbrush.marks.analysis.edges import canny_edges
from flowbrush.marks.guidance import Guidance
from flowbrush.marks.placement.particles import TimeStep
from flowbrush.media.frame import Frame
from flowbrush.styles.cells.partitions.cells import COLOUR, RADIUS, Cells
from flowbrush.styles.cells.partitions.geometry.borders import border_distance
from flowbrush.styles.cells.partitions.geometry.region_graph import components, region_graph
from flowbrush.styles.cells.partitions.geometry.voronoi import weighted_voronoi
from flowbrush.styles.cells.partitions.pieces.cutting import cut_cells
from flowbrush.styles.cells.partitions.regions.palette import median_cut, merge_closest
from flowbrush.styles.cells.partitions.regions.region_tracking import analyse_regions
from flowbrush.styles.cells.partitions.regions.tidying import merge_small, mode_filter
from flowbrush.styles.registry import STYLES
from reference import cells as reference
from support.pictures import exact_motion, flat, scene, shot

SHAPE = (540, 400)


def follow(style, pictures, motion=None, preset=None, **passes):
    """The marks of each frame."""
    params = STYLES[style].resolve(preset, {})
    method = STYLES[style].load(params)
    history = [{}]
    for number, picture in enumerate(pictures):
        timestep = TimeStep(number, SHAPE, motion if number else None, 0, 1.0)
        features = method.analyse(Frame(number, picture).having(**passes), params)
        history.append(method.track(history[-1], features, timestep, params))
    return history[1:]


def moving(name, count):
    known = shot(name, count, SHAPE)
    motion = exact_motion(SHAPE, known.script.ground.shift, known.script.ground.factor)
    return [np.float32(frame / 255) for frame in known.frames()], motion


@settings(max_examples=20)
@given(st.integers(0, 10**6), st.integers(1, 80))
def test_labels_are_the_brute_force_argmin(seed, count):
    x, y, weights = np.random.default_rng(seed).uniform((-9, -9, 1), (160, 100, 20), (count, 3)).T
    costs = reference.weighted_voronoi(x, y, weights, (90, 150))
    label = weighted_voronoi(x, y, weights, (90, 150), 5).label
    assert np.take_along_axis(costs, label[..., None], 2)[..., 0] == pytest.approx(
        costs.min(2), rel=1e-4
    )


def test_the_distance_is_to_the_circle_of_apollonius():
    # Twice as far from (90, 40) as from (30, 40): the circle of radius 40 about (10, 40).
    diagram = weighted_voronoi(
        np.array([30, 90]), np.array([40, 40]), np.array([1, 2]), (80, 120), 12
    )
    y, x = np.indices((80, 120))
    assert diagram.distance == pytest.approx(
        np.abs(np.hypot(x - 10, y - 40) - 40).clip(0, 12), abs=1e-3
    )


@pytest.mark.parametrize("seed", range(3))
def test_apollonius_cells_have_less_colour_error_than_as_many_voronoi_cells(seed):
    picture = scene(SHAPE, seed)
    (marks,) = follow("stained-glass", [picture], preset="published")
    cells = Cells.of(marks["sites"], marks["traits"], SHAPE, 0)
    x, y, shown = marks["sites"]["x"], marks["sites"]["y"], cells.radii > 0
    plain = weighted_voronoi(x, y, shown * 1.0, SHAPE, 0).label
    errors = [
        np.square(cells.colours[label] - picture).mean() for label in (cells.diagram.label, plain)
    ]
    assert errors[0] < 0.8 * errors[1]


def test_short_edges_are_dropped():
    picture = flat(0.2, SHAPE)
    picture[100:400, 100:300] = picture[20:26, 20:26] = 0.9
    found = canny_edges(picture, 0.5, 1.0)
    assert not found[:60].any() and found[200].sum() == 2


def test_no_cell_is_drowned_and_an_empty_picture_gets_cells():
    (marks,) = follow("stained-glass", [scene(SHAPE)])
    diagram = cut_cells(marks, SHAPE, 6).diagram
    rim = np.concatenate([diagram.label[[0, -1]].ravel(), diagram.label[:, [0, -1]].ravel()])
    for cell in np.setdiff1d(diagram.label, rim):
        inside = diagram.label == cell
        assert diagram.distance[inside].max() > 2.3, "twice the lead's half width"
    (empty,) = follow("stained-glass", [flat(0.5, SHAPE)])
    assert 25 < np.sqrt(540 * 400 / len(empty["sites"])) < 60


@pytest.mark.parametrize("style", ["stained-glass", "beads"])
def test_a_cell_keeps_its_identity_and_colour(style):
    history = follow(style, *moving("zoom", 8))
    first, last = history[0], history[-1]
    _, old, new = np.intersect1d(first["sites"]["key"], last["sites"]["key"], return_indices=True)
    assert len(old) > 0.55 * len(set(first["sites"]["key"]))
    assert np.abs(first["traits"][old] - last["traits"][new])[:, COLOUR].mean() < 0.03


@pytest.mark.parametrize("name", ["object_id", "depth"])
def test_passes_add_edges(name):
    right = np.indices(SHAPE)[1] >= 200
    passes = {name: right.astype(np.int32) if name == "object_id" else np.float32(5 + right)}
    (marks,) = follow("beads", [flat(0.5, SHAPE)], **passes)
    assert (np.abs(marks["sites"]["x"] - 199.5) >= marks["traits"][:, RADIUS]).all()
    frame = Frame(1, flat(0.5, SHAPE)).having(**passes)
    found = analyse_regions(frame, Guidance.of(frame))
    assert found.silhouettes[100, 200] < 1 < 50 < found.silhouettes[100, 100]


def test_median_cut_gives_boxes_of_equal_count():
    colours = np.random.default_rng(0).random((3200, 3), np.float32)
    palette, counts = median_cut(colours, 32)
    assert set(counts) == {100} and palette.mean(axis=0) == pytest.approx(
        colours.mean(axis=0), abs=1e-4
    )


@pytest.mark.parametrize("seed", range(4))
def test_merging_follows_the_papers_rule(seed):
    random = np.random.default_rng(seed)
    colours, counts = (
        random.uniform(0, 120, (30, 3)).astype(np.float32),
        random.integers(1, 500, 30),
    )
    expected = reference.merged(colours, counts, 50)
    assert len(expected) < 30 and merge_closest(colours, counts, 50) == pytest.approx(
        expected, abs=1e-3
    )


def test_the_mode_filter_takes_the_commonest_and_keeps_its_own_in_a_tie():
    label = np.random.default_rng(0).integers(0, 4, (20, 20), np.uint8)
    filtered = mode_filter(label, 1)
    for place in np.ndindex(label.shape):
        modes = reference.modes(label, *place)
        assert (
            filtered[place] == label[place] if label[place] in modes else filtered[place] in modes
        )


def test_a_small_region_joins_the_neighbour_nearest_in_colour():
    label = np.zeros((40, 40), np.uint8)
    label[:, 20:], label[18:22, 17:21], label[4:16, 4:16] = 1, 2, 3
    palette = np.float32([[0.0] * 3, [1.0] * 3, [0.8] * 3, [0.05] * 3])
    merged = merge_small(label, palette, shortest=20)
    assert (merged[18:22, 17:21] == 1).all() and components(merged)[1] == 3


def test_the_region_graph_has_each_border_with_its_length_and_step():
    label = np.array([[2, 2, 0], [2, 2, 0], [1, 1, 1]])
    graph = region_graph(label, 3)
    assert np.transpose(graph[:3]).tolist() == [[0, 1, 1], [0, 2, 2], [1, 2, 2]]
    assert graph.step_across(np.float32([0, 5, 1])[label]).tolist() == [5, 1, -4]


def test_the_palette_lasts_and_takes_in_a_new_colour():
    first = scene(SHAPE) * np.float32([0.2, 0.8, 0.8])
    second = first.copy()
    second[200:260, 100:160] = (1, 0, 0)
    before, after = (
        m["palette"] for m in follow("color-sketch", [first, second], exact_motion(SHAPE))
    )
    assert after[: len(before)] == pytest.approx(before, abs=0.02)
    assert after[:, 0].max() > 2 * before[:, 0].max()


def test_region_borders_move_with_the_picture_by_parts_of_a_pixel():
    pictures, motion = moving("pan", 5)
    *_, before, after = (
        border_distance(m["shares"], m["shares"].argmax(axis=0).astype(np.uint8), SHAPE, 4)
        for m in follow("color-sketch", pictures, motion)
    )
    moved = cv2.warpAffine(before, np.float32([[1, 0, -2.3], [0, 1, 0.6]]), SHAPE[::-1])
    assert np.median(np.abs(after - moved)[(after > 1) & (after < 3)]) < 0.1
