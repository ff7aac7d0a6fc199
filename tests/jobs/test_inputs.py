import numpy as np
import pytest

from flowbrush import FlowbrushError
from flowbrush.jobs.inputs.opening import open_inputs
from flowbrush.jobs.spec.job import Job
from flowbrush.styles.params import Params
from pipeline_steps import link_frames
from support.pictures import load, load_folder, save, save_sequence, scene


def inputs_of(location, **options):
    return open_inputs(Job.of(str(location), "out", "pencil", **options))


def linked(location, **options):
    inputs = inputs_of(location, **options)
    return list(link_frames(inputs.frames(inputs.numbers), "auto", Params()))


@pytest.mark.parametrize("name", ["apart", "apart/Image####.exr", "together"])
@pytest.mark.slow
def test_file_output_nodes_give_what_a_multilayer_render_gives(renders, name):
    for (frame, link), (wanted, known) in zip(
        linked(renders[0] / name), linked(renders[0] / "slide"), strict=True
    ):
        assert np.allclose(frame.rgb, wanted.rgb, atol=1e-3) and np.allclose(
            frame["depth"], wanted["depth"]
        )
        assert np.allclose(frame["normal"], wanted["normal"]) and link.kind == known.kind
        assert np.array_equal(frame["object_id"], wanted["object_id"])
        if known.motion:
            error = np.abs(link.motion.forward - known.motion.forward).max(axis=2)
            assert (error[known.motion.forward_confidence > 0.5] > 0.5).mean() < 0.002


def test_passes_can_be_named_for_other_pictures(renders, tmp_path):
    pictures = [(frame.rgb * 255).astype(np.uint8) for frame, _ in linked(renders[0] / "slide")]
    graded = save_sequence(tmp_path, pictures)
    for name in ("apart", "slide"):
        assert linked(graded, passes=str(renders[0] / name))[2][1].kind == "pass"
    with pytest.raises(FlowbrushError, match="have no frame 5"):
        inputs_of(graded, passes=str(renders[0] / "slide"), passes_offset=1)
    with pytest.raises(FlowbrushError, match="does not reach from frame 1 to 3"):
        inputs_of(renders[0] / "slide", frames="1,3", motion="pass")


def test_one_frame_stands_for_its_sequence_only_with_a_range(sequence):
    assert inputs_of(sequence / "shot_0013.png").numbers == [13]
    assert inputs_of(sequence / "shot_0013.png", frames="11-14").numbers == [11, 12, 13, 14]


@pytest.mark.parametrize("suffix", [".png", ".jpg", ".exr"])
@pytest.mark.parametrize("kept", [0, 0.7])
def test_an_empty_or_cut_frame_is_named_before_the_work(tmp_path, suffix, kept):
    first, _, last = (save(tmp_path / f"a{n}{suffix}", scene((90, 90))) for n in (1, 2, 3))
    for path in (first, last):
        path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    with pytest.raises(FlowbrushError, match=f"a3{suffix} is (empty|damaged)"):
        inputs_of(tmp_path, frames="2-3")
    assert inputs_of(tmp_path, frames="2").numbers == [2]


def test_the_frame_of_the_odd_size_is_blamed_even_if_it_is_the_first(sequence):
    save(sequence / "shot_0011.png", scene((9, 9)))
    with pytest.raises(FlowbrushError, match=r"shot_0011\.png is 9x9 but"):
        inputs_of(sequence)


def test_negative_frames_gaps_and_cuts_from_the_command_line(cli, sequence, tmp_path):
    folder = tmp_path / "[50%] 絵"
    for number, picture in zip((-4, -2, 0, 2), load_folder(sequence), strict=False):
        save(folder / f"sh010_v002.{number:04}.PNG", picture)
    job = "render", folder, "--style", "pencil", "--frames", "-2-2", "--overwrite", "-o"
    assert "cut at" not in cli(*job, folder / "out")[1]
    assert "cut at frame 2" in cli(*job, folder / "out", "--cuts", "1")[1]
    names = {path.name for path in (folder / "out").iterdir()}
    assert names == {f"sh010_v002.{number}.png" for number in ("-0002", "0000", "0002")}
    save(folder / "sh010_v002.0002.PNG", scene((72, 96), seed=9))
    assert "cut at frame 2" in cli(*job, folder / "out")[1]
    assert "cut at" not in cli(*job, folder / "out", "--cuts", "none")[1]


def test_results_in_the_inputs_folder_are_not_taken_for_input(cli, sequence):
    job = "render", sequence, "--style", "pencil", "-o", sequence / "drawn_####.png"
    assert cli(*job)[0] == 0 and load(sequence / "drawn_0011.png").any()
    assert cli(*job, "--resume")[0] == 0
