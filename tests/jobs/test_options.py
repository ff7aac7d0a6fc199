"""Each option is declared once, and the command and Python take the same ones."""

import inspect

import numpy as np
import pytest

from flowbrush import FlowbrushError, stylize, stylize_shot
from flowbrush.jobs.inputs.opening import open_inputs
from flowbrush.jobs.running.run_job import run_job
from flowbrush.jobs.spec.job import OPTIONS, Job
from flowbrush.media.planes import PASSES
from flowbrush.styles.registry import STYLES
from support.pictures import load_folder, save, save_sequence, scene

SHAPE = 72, 96


def test_no_setting_is_named_like_a_keyword():
    keywords = inspect.signature(stylize_shot).parameters.keys() | OPTIONS.keys()
    assert not [
        s for style in STYLES.values() for s in style.params.settings() if s.name in keywords
    ]


def from_files(location, output, **options):
    run_job(Job.of(str(location), str(output), "pencil", **options), lambda _: None)
    return load_folder(output)


@pytest.mark.parametrize("given_as", [list, iter, np.array])
def test_python_takes_masks_cuts_and_keyframes_as_a_job_does(sequence, tmp_path, given_as):
    still, frames = (scene(SHAPE, 3) * 255).astype(np.uint8), load_folder(sequence)
    moving = [np.roll(still[..., 0], 9 * step, axis=1) for step in range(6)]
    save_sequence(tmp_path / "from 1", frames), save_sequence(tmp_path / "masks", moving)
    files = {"mask": str(tmp_path / "masks"), "size_mask": str(save(tmp_path / "size.png", still))}
    timed = {"cuts": "4", "animation": {"darkness": {1: 0.5, 6: 2}}}
    wanted = from_files(tmp_path / "from 1", tmp_path / "out", mask_as="alpha", **files, **timed)
    arrays = {"mask": given_as(moving), "size_mask": still}
    timed = {"cuts": [3], "animation": {"darkness": {0: 0.5, 5: 2}}}
    drawn = list(stylize_shot(given_as(frames), "pencil", mask_as="alpha", **arrays, **timed))
    assert np.array_equal(drawn, np.concatenate([wanted, np.array(moving)[..., None]], axis=3))


def test_python_takes_passes_and_a_colour_space_as_a_job_does(tmp_path):
    inside = np.zeros(SHAPE, np.float32)
    inside[20:50, 30:60] = 1
    light, depth = 3 * scene(SHAPE) ** 2, 9 - 4 * inside
    normal = np.dstack([inside, 0 * inside, 1 - inside])
    vector = np.full((*SHAPE, 4), (-2, 0, -2, 0), np.float32)
    names = [f"L.Combined.{c}" for c in "RGB"] + ["L.Depth.Z"] + [f"L.Normal.{c}" for c in "XYZ"]
    names += [f"L.Vector.{c}" for c in "XYZW"]
    for number in (1, 2):
        save(tmp_path / "in" / f"{number}.exr", np.dstack([light, depth, normal, vector]), names)
    shared = {"motion": "pass", "view": {"exposure": -1}}
    wanted = from_files(tmp_path / "in", tmp_path / "out", **shared)
    passes = {"depth": [depth] * 2, "normal": iter([normal] * 2), "vector": np.array([vector] * 2)}
    drawn = list(stylize_shot([light] * 2, "pencil", passes=passes, input_space="linear", **shared))
    assert np.abs(np.array(drawn) * 255 - wanted).max() < 0.6
    assert not np.array_equal(*drawn)
    alone = stylize(light, "pencil", passes={"object_id": inside > 0}, input_space="linear")
    assert not np.array_equal(alone, stylize(light, "pencil", input_space="linear"))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"mask": np.ones((10, 50))}, "mask is 50x10 but the frames are 96x72"),
        ({"mask": [np.ones(SHAPE)]}, "mask ends at position 1"),
        ({"mask": "mask.png"}, "cannot be the file mask.png"),
        ({"animation": np.ones(3)}, "must hold keys"),
        ({"view": np.ones(3)}, "view must pair"),
        ({"mask": np.ones(SHAPE), "mask_channel": "alpha"}, "has no alpha"),
        ({"passes": {"dept": []}}, "did you mean 'depth'"),
        ({"passes": [1]}, "passes must pair"),
        ({"passes": {"normal": [np.ones(SHAPE)]}}, r"give \(72, 96, 3\)"),
        ({"input_space": "lineer"}, "did you mean 'linear'"),
        ({"motion": "pass"}, "no Vector pass"),
        ({"animation": {"scale": {0: 1, 1: 2}}}, "no numeric setting 'scale'"),
        ({"keys": {0: np.ones(SHAPE)}}, "takes no keys"),
    ],
)
def test_wrong_arrays_get_a_sentence(options, words):
    with pytest.raises(FlowbrushError, match=words):
        list(stylize_shot([scene(SHAPE)] * 2, "pencil", **options))


def test_hold_can_be_keyframed(sequence):
    frames = load_folder(sequence)
    ones = list(stylize_shot(frames, "pencil"))
    held = list(stylize_shot(frames, "pencil", animation={"hold": {1: 1, 2: 3}}))
    assert np.array_equal(held, [ones[index] for index in (0, 1, 2, 2, 2, 5)])


@pytest.mark.parametrize(
    ("style", "options", "unread"),
    [
        ("pencil", {}, set()),
        ("pencil", {"motion": "estimate"}, {"vector"}),
        ("sand", {"frames": "1"}, {"normal", "vector"}),
    ],
)
@pytest.mark.slow
def test_only_the_passes_that_are_needed_are_read(renders, style, options, unread):
    inputs = open_inputs(Job.of(str(renders[0] / "slide"), "out", style, **options))
    absent = PASSES.keys() - next(inputs.frames([1])).planes.keys()
    assert absent == {*unread, "rest_position", "material_id"}


def test_frames_need_only_an_index_and_a_mask_can_be_nested_lists():
    class Reader:
        def __getitem__(self, index):
            return [scene(SHAPE)][index]

    mask = scene(SHAPE, 2)[..., 0] > 0.5
    (drawn,) = stylize_shot(Reader(), "pencil", mask=mask.tolist(), cuts=1, view=None)
    assert np.array_equal(drawn, stylize(scene(SHAPE), "pencil", mask=mask))


@pytest.mark.parametrize(
    ("options", "words"),
    [({"view": {"exposure": 2}}, "input_space"), ({"mask": np.ones(SHAPE, np.uint8)}, "as bool")],
)
def test_what_will_have_no_effect_gets_a_warning(options, words):
    with pytest.warns(UserWarning, match=words):
        stylize(scene(SHAPE), "pencil", **options)
