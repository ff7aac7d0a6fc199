import json

import cv2
import numpy as np
import pytest

from flowbrush import FlowbrushError, UsageError
from flowbrush.jobs.spec.job_files import load_job
from flowbrush.kernels.interpolation import bilinear_mirrored
from flowbrush.media.frame import Frame
from flowbrush.motion.measuring import START, Link
from flowbrush.styles.example import published, reference
from flowbrush.styles.example.synthesis.energy_weights import published_energy
from flowbrush.styles.example.synthesis.patch_rows import CENTRE, SEQUENCE, SOURCE
from flowbrush.styles.example.synthesis.stamping import composite_over, new_canvas
from flowbrush.styles.example.synthesis.subdivision import quadtree
from flowbrush.styles.registry import STYLES
from pipeline_steps import draw
from support.pictures import exact_motion, flat, save, scene
from support.styles import dashes, painting, stylize

SHAPE = (270, 360)


def params(preset="published", **settings):
    return STYLES["example"].resolve(preset, {"reference": painting(), **settings})


def squares(picture, chosen, **changes):
    """Each level's patches, by the paper's steps."""
    painted = reference.reference_for(chosen, picture.shape[:2])
    distance = np.abs(np.indices(picture.shape[:2])[1] - 50).astype(np.float32)
    centres = quadtree(distance, painted.sizes, painted.overlap, chosen)
    energy = published_energy(chosen, len(picture))._replace(**changes)
    lab = reference.to_lab(picture)
    return published.fill_squares(centres, lab, painted, chosen, energy), painted


def test_squares_split_near_edges_and_keep_their_overlap():
    levels, painted = squares(scene(SHAPE), params())
    assert painted.sizes[1] == (painted.sizes[0] + painted.overlap) / 2
    away = [np.abs(patches[:, CENTRE] - 50).mean() for patches, _ in levels]
    assert len(levels) > 2 and (np.diff(away) < 0).all()
    area = sum(len(patches) * (2 * o.outer - painted.overlap) ** 2 for patches, o in levels)
    pace = painted.sizes[0] - painted.overlap
    assert area == pytest.approx(np.prod(np.ceil(np.divide(SHAPE, pace))) * pace**2)


@pytest.mark.parametrize("shape", [SHAPE, (97, 301), (300, 41)])
def test_squares_cover_every_pixel(shape):
    levels, painted = squares(scene(shape), params())
    canvas = new_canvas(shape)
    for patches, outline in levels:
        composite_over(canvas, patches, outline, painted.coarse)
    assert canvas[..., 3].min() > 0.2


def plain_energies(patch, others, canvas, lab, painted, outline, energy):
    """Equations 1, 3, 5 and 6 for every candidate, with the overlap at the search's 8x8 points."""
    table = painted.candidates[0]
    x, y = patch[CENTRE : CENTRE + 2]
    means = [
        cv2.getRectSubPix(reference.box_mean(lab, painted.sizes[0])[..., c].copy(), (1, 1), (x, y))
        for c in range(3)
    ]
    colour = np.square(table[:, 2:5] - np.ravel(means)).sum(axis=1)
    offsets = (np.arange(8) + 0.5) / 4 * outline.outer - outline.outer
    differences = []
    for u, v in ((u, v) for u in offsets for v in offsets):
        under = canvas[int(y + v + 0.5), int(x + u + 0.5)]
        if under[3] > 0.99 and max(abs(u), abs(v)) > 0.9 * outline.inner:
            places = table[None, :, :2] + np.float32([u, v])
            found = cv2.remap(painted.coarse, places, None, 1, borderMode=cv2.BORDER_REFLECT_101)[0]
            differences.append(np.square(found - under[:3]).sum(axis=1))
    near = others[np.hypot(*(others[:, CENTRE : CENTRE + 2] - (x, y)).T) < 3.2 * outline.outer]
    locality = np.square(table[:, None, :2] - near[:, SOURCE : SOURCE + 2]).sum(axis=2).min(axis=1)
    return (
        energy.colour * colour
        + energy.seam * np.mean(differences, axis=0)
        + energy.locality * locality
    )


@pytest.mark.parametrize(("shortlist", "excess"), [(1e9, 1.02), (24.0, 1.3)])
@pytest.mark.slow
def test_the_search_against_an_exhaustive_one(shortlist, excess):
    picture, chosen = 0.2 + 0.5 * scene((270, 270)), params(detail=0)
    levels, painted = squares(picture, chosen, shortlist=shortlist)
    patches, outline = levels[0]
    patches = patches[np.argsort(patches[:, SEQUENCE])]
    found, best = [], []
    for turn, patch in enumerate(patches):
        if turn and (np.abs(patch[CENTRE : CENTRE + 2] - 135) < 135 - outline.outer).all():
            canvas = new_canvas(picture.shape)
            composite_over(canvas, patches[:turn], outline, painted.coarse)
            lab, energy = reference.to_lab(picture), published_energy(chosen, 270)
            energies = plain_energies(patch, patches[:turn], canvas, lab, painted, outline, energy)
            taken = (
                np.abs(painted.candidates[0][:, :2] - patch[SOURCE : SOURCE + 2])
                .sum(axis=1)
                .argmin()
            )
            found.append(energies[taken])
            best.append(energies.min())
    assert len(found) > 20 and sum(found) <= excess * sum(best)


def test_locality_keeps_neighbours_close_in_the_reference():
    def apart(weight):
        patches = squares(scene(SHAPE), params(detail=0, locality_weight=weight))[0][0][0]
        return np.median(np.hypot(*np.diff(patches[:, SOURCE : SOURCE + 2], axis=0).T))

    assert apart(500) < 0.5 * apart(0)


@pytest.mark.parametrize("preset", ["default", "published"])
def test_luminance_mode_keeps_the_shots_colours(preset):
    red, green, blue = stylize(flat((0.8, 0.2, 0.2)), "example", preset=preset, match="luminance").T
    assert red.mean() > 2 * max(green.mean(), blue.mean()) and red.std() > 0.005


def test_a_painting_without_red_can_paint_red():
    picture = scene(SHAPE)
    picture[80:200, 100:260] = (0.85, 0.1, 0.1)
    own, true = (
        stylize(picture, "example", color=c)[110:170, 130:230].mean((0, 1)) for c in (0, 1)
    )
    assert own[0] - own[1] < 0.15 and true == pytest.approx((0.85, 0.1, 0.1), abs=0.08)


def test_brushwork_keeps_its_scale_and_sharpness():
    def grain(picture):
        lightness = picture.mean(axis=2)
        fine, coarse = (
            np.abs(lightness - cv2.GaussianBlur(lightness, (0, 0), s)).mean() for s in (1, 4)
        )
        return fine, fine / coarse

    source = np.float32(dashes()[200:500, 300:600] / 255)
    result = stylize(flat(source.mean((0, 1)), (1080, 500)), "example")
    assert grain(result) == pytest.approx(grain(source), rel=0.25)


def test_a_seed_sends_a_part_of_the_painting_to_a_place():
    result = stylize(
        flat(0.5, (270, 900)), "example", color=0, seeds="0.05,0.3,0.1,0.5;0.95,0.3,0.9,0.5"
    )
    (left_red, _, left_blue), (right_red, _, right_blue) = (
        result[:, columns].mean((0, 1)) for columns in (np.s_[40:140], np.s_[760:860])
    )
    assert left_blue > left_red + 0.3 and right_red > right_blue + 0.3
    with pytest.raises(UsageError, match="four numbers"):
        params(seeds="10,20,30,40")


@pytest.mark.parametrize("how", ["mask", "alpha"])
def test_only_the_allowed_part_of_the_reference_is_used(tmp_path, how):
    allowed = np.uint8(np.indices((700, 900))[1] < 250) * 255
    if how == "mask":
        settings = {"reference_mask": save(tmp_path / "mask.png", allowed)}
    else:
        settings = {"reference": save(tmp_path / "cut out.png", np.dstack([dashes(), allowed]))}
    result = stylize(flat((0.9, 0.8, 0.2)), "example", preset="published", **settings)
    assert (result[..., 2] > result[..., 0]).mean() > 0.99


@pytest.mark.slow
def test_odd_references_work_or_say_why_not(tmp_path):
    for name, pixels in {"grey": dashes()[..., 1], "small": dashes()[:12, :9]}.items():
        result = stylize(scene(SHAPE), "example", reference=save(tmp_path / f"{name}.png", pixels))
        assert np.corrcoef(result.mean(2).ravel(), scene(SHAPE).mean(2).ravel())[0, 1] > 0.6
    for pixels, words in (
        (dashes()[:3, :3], "only 3x3"),
        (np.zeros((40, 40, 4), np.uint8), "Nothing of"),
    ):
        with pytest.raises(FlowbrushError, match=words):
            stylize(scene(), "example", reference=save(tmp_path / f"{words}.png", pixels))


@pytest.mark.slow
def test_in_motion_patches_keep_their_source_unless_they_no_longer_fit():
    first = scene(SHAPE)
    changed = first.copy()
    changed[:, :120] = 1 - changed[:, :120].round()
    chosen = params("default", seeds="0.5,0.5,0.7,0.5")
    links = [START, *[Link(exact_motion(SHAPE, 0.5), "pass")] * 7]
    frames = [Frame(number, changed if number else first) for number in range(8)]
    reference._analysed.cache_clear()
    before, *_, after = (
        r.marks
        for r in draw(zip(frames, links, strict=True), STYLES["example"].load(chosen), chosen)
    )
    assert reference._analysed.cache_info().misses == 1
    assert after["seeds"][0, 0] - before["seeds"][0, 0] == pytest.approx(3.5)

    old = before["patches 0"]
    _, was, now = np.intersect1d(old["key"], after["patches 0"]["key"], return_indices=True)
    sources = np.s_[SOURCE : SOURCE + 2]
    assert np.array_equal(before["traits 0"][was, sources], after["traits 0"][now, sources])
    kept = np.isin(np.arange(len(old)), was)
    assert (
        kept[(old["x"] > 160) & (old["x"] < 340)].mean() > 0.85 > 0.3 > kept[old["x"] < 100].mean()
    )


def test_a_jobs_reference_lies_beside_the_job_file(tmp_path):
    job = {
        "version": 1,
        "input": "a",
        "output": "b",
        "style": "example",
        "settings": {"reference": "p.jpg"},
    }
    (tmp_path / "job.json").write_text(json.dumps(job))
    assert load_job(tmp_path / "job.json").top.params().reference == str(tmp_path / "p.jpg")


def test_a_painting_is_mirrored_beyond_its_border():
    picture = np.random.default_rng(0).random((5, 7, 3), np.float32)
    padded = np.pad(picture, ((3, 3), (3, 3), (0, 0)), "reflect")
    for x, y in [(2.25, 1.5), (-1.5, 2.0), (7.25, -0.75), (3.0, 5.5)]:
        expected = cv2.getRectSubPix(padded, (1, 1), (x + 3, y + 3))[0, 0]
        assert bilinear_mirrored(picture, x, y) == pytest.approx(expected, abs=1e-5)
