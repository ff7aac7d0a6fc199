"""The option `direction`, from its files to the marks."""

import cv2
import numpy as np
import pytest

from flowbrush import FlowbrushError
from flowbrush.jobs.inputs.direction.sources import Footage, Guides
from flowbrush.jobs.inputs.for_stacks import open_job
from flowbrush.jobs.previews.live_preview import Previewer
from flowbrush.jobs.running.plan import make_plan
from flowbrush.jobs.spec.job import Job
from flowbrush.marks.fields.directions import structure_tensor
from flowbrush.marks.guides.dashes import points_on
from flowbrush.marks.guides.form import form_directions
from flowbrush.media.frame import Frame
from flowbrush.media.reading.svg_lines import read_lines
from support.jobs import drawn, interrupt, notes, on_farm, results
from support.pictures import (
    grating,
    line_angle_error,
    load,
    load_folder,
    save,
    save_sequence,
    scene,
)
from support.styles import stylize, stylize_shot
from support.surfaces import CARD, Camera, seen_by, shot_of

SHAPE = 72, 96
FALLING, RISING = "24,12 72,60", "24,60 72,12"


def svg(path, content="", page='viewBox="0 0 96 72"', points=None):
    path.parent.mkdir(exist_ok=True)
    content += f'<polyline points="{points}"/>' if points else ""
    spaces = 'xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink"'
    path.write_text(f"<svg {spaces} {page}>{content}</svg>")
    return str(path)


def degrees_off(field, wanted):
    return np.degrees(line_angle_error(np.arctan2(field[1], field[0]) / 2, np.radians(wanted)))


def field_of(job, number=1, **changes):
    return next(open_job(job.changed(**changes)).frames([number]))["direction"]


def marks_in(picture):
    """The direction of all the texture around the middle."""
    rows, columns = (slice(size // 3, -size // 3) for size in picture.shape[:2])
    return structure_tensor(np.float32(picture[rows, columns]), (1, 1))[0, 0]


@pytest.fixture
def job(tmp_path):
    """A picture that slides to the left, with rest positions."""
    wide = (scene((72, 120)) * 200 + 55).astype(np.uint8)
    for number in range(1, 6):
        save(tmp_path / "in" / f"Image{number:04}.png", wide[:, 2 * number :][:, :96])
        y, x = np.indices(SHAPE, np.float32) / 50
        rest = np.dstack([x + number / 25, y, 0 * x + 1])
        save(tmp_path / "in" / f"RestPosition{number:04}.exr", rest)
    lines = svg(tmp_path / "guides" / "lines_0004.svg", points=FALLING)
    return Job.of(str(tmp_path / "in"), str(tmp_path / "out"), "pencil", direction=lines)


@pytest.mark.parametrize(
    ("page", "content"),
    [
        (  # Inkscape
            'width="192mm" height="144mm" viewBox="0 0 48 36"',
            '<image width="48" height="36" xlink:href="frame.png"/><g transform="translate(2,-4)">'
            '<path style="fill:none;stroke:#000" d="m 10,10 c 8,8 16,16 24,24"/></g>'
            '<g style="display:none"><path stroke="red" d="M 0,0 H 40"/></g>',
        ),
        (  # Illustrator
            'viewBox="100 100 960 720"',
            "<style>.st0{fill:none;stroke:#000;}.st1{display:none;}</style>"
            '<line class="st0" x1="340" y1="220" x2="820" y2="700"/>'
            '<path class="st1" d="M100,400h900"/>',
        ),
        (  # Krita
            'width="48pt" height="36pt" viewBox="0 0 96 72"',
            '<path transform="matrix(0 1 -1 0 24 12)" stroke="#000" d="M0 0Q12-12 24-24T48-48"/>',
        ),
        (  # Figma
            'width="96" height="72" viewBox="0 0 96 72" fill="none"',
            '<g clip-path="url(#c)"><rect width="96" height="72" fill="white"/>'
            '<path d="M24 12L72 60" stroke="black"/></g>'
            '<defs><clipPath id="c"><rect width="96" height="72" stroke="red"/></clipPath></defs>',
        ),
        (
            "",
            '<defs><path id="a" d="M0 0A9999 9999 0 0 1 48 48"/></defs>'
            '<use xlink:href="#a" x="24" y="12" stroke="red"/>',
        ),
    ],
)
def test_each_programs_svg_gives_the_line_that_it_shows(tmp_path, page, content):
    svg(tmp_path / "a.svg", content, page)
    (line,), _ = read_lines(tmp_path / "a.svg", SHAPE)
    assert line[[0, -1]] * 72 == pytest.approx(np.array([[24, 12], [72, 60]]), abs=0.01)
    assert (line[:, 0] - line[:, 1]) * 72 == pytest.approx(12, abs=0.2)


@pytest.mark.parametrize("ground", ["white", "black", "clear", "frame", "dimmed frame"])
def test_lines_are_found_on_any_ground(job, tmp_path, ground):
    frame = cv2.resize(load(tmp_path / "in" / "Image0001.png"), None, fx=3, fy=3)
    picture, paint = {
        "white": (np.full_like(frame, 235), (40, 40, 40)),
        "black": (np.zeros_like(frame), (255, 255, 0)),
        "clear": (np.dstack([frame, 0 * frame[..., 0]]), (255, 255, 255, 90)),
        "frame": (frame, (255, 0, 0)),
        "dimmed frame": (frame // 2 + 120, (0, 0, 0)),
    }[ground]
    cv2.line(picture, (30, 60), (120, 150), paint, 4, cv2.LINE_AA)
    field = field_of(job, direction=str(save(tmp_path / "lines.png", picture)), motion="surface")
    assert max(degrees_off(field[y, 25], 45) for y in (28, 35, 42)) < 4
    assert np.hypot(*field[35, 25]) > 0.95 and not field[:, 70:].any()


@pytest.mark.parametrize("is_anchored", [True, False])
def test_a_line_turns_with_its_surface_both_ways(is_anchored):
    frames = shot_of(lambda n: Camera(roll=0.1 * n), range(7))
    read = lambda numbers, passes: (frames[n] for n in numbers)  # noqa: E731
    footage = Footage(range(7), range(7), (108, 192), (), read, is_anchored, [])
    guides = Guides({3: lambda _: points_on([np.array([[0.6, 0.5], [1.2, 0.5]])], 2)}, {}, footage)
    for number in (0, 6):
        field = guides.field_of(frames[number])
        assert degrees_off(field[54, 96], np.degrees(0.1 * (number - 3))) < 2
        assert np.hypot(*field[54, 96]) > 0.95 and not field[:5].any()


@pytest.mark.parametrize("is_anchored", [True, False])
def test_a_line_keeps_to_its_object_while_another_passes(is_anchored):
    frames = [seen_by(Camera(), n, card_at=at) for n, at in enumerate((10, 76, 140))]
    read = lambda numbers, passes: (frames[n] for n in numbers)  # noqa: E731
    footage = Footage(range(3), range(3), (108, 192), (), read, is_anchored, [])
    guides = Guides({0: lambda _: points_on([np.array([[0.9, 0.3], [0.9, 0.7]])], 2)}, {}, footage)
    assert frames[1]["object_id"][54, 97] == CARD
    assert np.hypot(*guides.field_of(frames[1])[54, 97]) < 0.1
    assert guides.field_of(frames[2])[54, 97] == pytest.approx((-1, 0), abs=0.05)


def test_consecutive_files_are_an_animation_and_lone_ones_last(job, tmp_path):
    folder = tmp_path / "guides"
    svg(folder / "lines_0001.svg", points="5,10 5,60")
    both = field_of(job, 2, direction=str(folder), motion="surface")
    assert degrees_off(both[36, 3], 90) < 2 and degrees_off(both[36, 52], 45) < 2
    for number in range(9):
        svg(folder / f"lines_{number:04}.svg", points={2: RISING, 3: None}.get(number, FALLING))
    for motion in ("surface", "estimate"):
        second, third = (field_of(job, n, direction=str(folder), motion=motion) for n in (2, 3))
        assert degrees_off(second[36, 48], -45) < 1 and not third.any()


@pytest.mark.parametrize("style", ["pencil", "oil", "marker", "watercolor", "sand", "example"])
def test_the_marks_leave_a_faint_texture_for_a_guide(style):
    wall = 0.45 + 0.04 * grating(0, 24, (270, 270))
    lines = np.ones_like(wall)
    for x in (100, 170):
        cv2.line(lines, (x - 60, 75), (x + 60, 195), 0, 3)
    assert degrees_off(marks_in(stylize(wall, style, direction={0: lines})), 45) < 12


@pytest.mark.parametrize("style", ["pencil", "marker", "sand"])
def test_carried_marks_soon_follow_a_direction_that_changes(style):
    vectors = [np.full((135, 135, 2), (1, 0.3 * min(n, 3)), np.float32) for n in range(10)]
    *_, last = stylize_shot(np.full((10, 135, 135), 0.5), style, direction=vectors, scale=2)
    assert degrees_off(marks_in(last), -42) < 12


def test_a_pass_has_y_up_and_its_length_as_the_strength(job, tmp_path):
    vectors = np.full((*SHAPE, 3), (0.3, 0.4, 0), np.float32)
    plain = save(tmp_path / "pass.exr", vectors)
    names = [f"View.{name}.{c}" for name in ("Combined", "Direction") for c in "RGB"]
    layered = save(tmp_path / "render.exr", np.dstack([0 * vectors, vectors]), names)
    for path in (plain, layered):
        field = field_of(job, 3, direction=str(path))[9, 9]
        assert degrees_off(field, -53.13) < 0.1 and np.hypot(*field) == pytest.approx(0.5)


def test_the_form_of_a_pole_runs_along_it_and_leaves_the_floor_level():
    y, x = np.indices((180, 180), np.float32)
    across = ((x - y) / 40).clip(-1, 1)
    pole = np.dstack([0.7 * across, -np.sqrt(1 - across**2), 0.7 * across])
    is_pole = np.abs(across) < 1
    normal = np.where(is_pole[..., None], pole, (0, 0, 1)).astype(np.float32)
    field = form_directions(Frame(1, normal).having(normal=normal, object_id=np.int32(is_pole)))
    assert degrees_off(field[90, 100], 45) < 3 and degrees_off(field[90, 138], 0) < 3


@pytest.mark.parametrize("motion", ["surface", "estimate"])
def test_parts_and_resumed_jobs_are_the_whole_job(job, tmp_path, motion):
    job = job.changed(motion=motion)
    drawn(job, output=str(tmp_path / "whole"))
    if motion == "surface":
        drawn(job, frames="1")
    else:
        interrupt(job, 2)
    assert 1 not in drawn(job, existing="resume")
    assert results(tmp_path / "out") == results(tmp_path / "whole")
    svg(tmp_path / "guides" / "lines_0004.svg", points=RISING)
    assert make_plan(job).identity.digest(1).encode() not in results(tmp_path / "out")[1]


@pytest.mark.slow
def test_a_farm_draws_the_same_stack(job, tmp_path):
    layers = [job.top.values(), {"style": "pencil", "opacity": 0.3}]
    job = Job.of(job.input, job.output, layers=layers, motion="estimate", chunk=2)
    drawn(job, output=str(tmp_path / "whole"))
    on_farm(job, tmp_path / "bundle")
    assert (load_folder(tmp_path / "out") == load_folder(tmp_path / "whole")).all()
    bare = [layers[0] | {"direction": None}, layers[1]]
    drawn(Job.of(job.input, str(tmp_path / "bare"), layers=bare, motion="estimate"))
    assert (load(tmp_path / "bare/Image0005.png") != load(tmp_path / "out/Image0005.png")).any()


def test_tied_lines_depend_on_the_frame_under_them(job, tmp_path):
    job = job.changed(motion="surface", frames="1")
    before = make_plan(job).identity.digest(1)
    save(tmp_path / "in" / "RestPosition0004.exr", scene(SHAPE))
    assert make_plan(job).identity.digest(1) != before


@pytest.mark.parametrize("motion", ["surface", "estimate"])
def test_the_preview_follows_the_file(job, tmp_path, motion):
    job, kept = job.changed(output=str(tmp_path / "a.png"), frames="2", motion=motion), Previewer()

    def shown(previewer):
        previewer.draw(job, lambda _: None)
        return load(tmp_path / "a.png")

    first = shown(kept)
    svg(tmp_path / "guides" / "lines_0004.svg", points=RISING)
    assert (shown(kept) != first).any() and (shown(kept) == shown(Previewer())).all()


def test_frames_beyond_a_cut_are_named(job):
    said = notes(job, motion="estimate", cuts="3")
    assert "a cut keeps the guide lines from frame 1-2; draw some there" in said


def test_what_cannot_serve_is_refused_before_any_work(job, tmp_path):
    noise = np.random.default_rng(0).integers(0, 255, (*SHAPE, 3), np.uint8)
    (tmp_path / "broken.svg").write_text("<svg")
    for number in (1, 2):
        save(tmp_path / "short" / f"a_{number}.exr", scene(SHAPE))
    faults = {
        "form": "no Normal pass",
        tmp_path / "none.svg": "does not exist",
        tmp_path / "broken.svg": "cannot be read as SVG",
        svg(tmp_path / "empty.svg"): "no lines",
        svg(tmp_path / "outside.svg", points="200,0 300,0"): "no lines",
        svg(tmp_path / "a4.svg", page='viewBox="0 0 210 297"', points=FALLING): "proportions",
        svg(tmp_path / "late_9.svg", points=FALLING): "is for frame 9",
        save(tmp_path / "white.png", noise * 0 + 255): "no lines",
        save_sequence(tmp_path / "noise", [noise]): "cannot be told from their ground",
        save(tmp_path / "grey.exr", grating(0, 9, SHAPE)): "holds no directions",
        tmp_path / "short": "has no frame 3-5",
    }
    for location, words in faults.items():
        with pytest.raises(FlowbrushError, match=words):
            make_plan(job.changed(direction=str(location)))
    for given, words in (({}, "no lines"), ({1: noise}, "outside"), (noise, "pictures of lines")):
        with pytest.raises(FlowbrushError, match=words):
            stylize(scene(SHAPE), "pencil", direction=given)
