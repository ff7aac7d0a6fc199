"""What a job says before it starts: how its input is taken, and what will have no effect."""

from collections.abc import Iterator

from flowbrush.jobs.inputs.for_stacks import StackInputs, focus_notes, layers_in
from flowbrush.jobs.inputs.from_files import Inputs
from flowbrush.jobs.inputs.key_notes import file_notes, key_notes, skipped_frame_notes
from flowbrush.jobs.running.plan import Plan
from flowbrush.jobs.running.timecodes import picture_notes
from flowbrush.jobs.spec.job import Job
from flowbrush.jobs.spec.layer import FOCUS_WORDS, Layer
from flowbrush.jobs.spec.motion_choice import fallback_note
from flowbrush.jobs.stack.sheets import leaves_out_source
from flowbrush.media.colour.input_spaces import takes_view
from flowbrush.media.colour.view import View
from flowbrush.media.materials import MATERIALS
from flowbrush.media.naming.frame_numbers import describe_numbers
from flowbrush.styles.registry import find_style

_SPACES = {
    "hlg": "the input is HDR (HLG), and is tone-mapped to sRGB",
    "pq": "the input is HDR (PQ), and is tone-mapped to sRGB",
    "log": "the input is tagged as log, and is converted as Cineon; --input-space names another",
}


def opening_notes(plan: Plan) -> Iterator[str]:
    job, source = plan.job, plan.inputs.source
    header = source.header
    if source.space is None and header.space in _SPACES:
        yield _SPACES[header.space]
    if source.space is None and header.may_be_linear:
        yield (
            "the input's floating-point values are taken as sRGB; if they are scene-linear, add "
            "--input-space linear"
        )
    if header.guessed_picture:
        yield f"the layer {header.guessed_picture} is taken as the picture; --layer names another"
    if source.movie and job.layer and not job.passes:
        yield f"the layer {job.layer} is not used, because a movie has no layers"
    yield from (f"the input is {done}" for done in header.treatments + header.reframings)
    yield from skipped_frame_notes(source)
    if header.pixel_aspect != 1:
        ratio = "{}:{}".format(*header.pixel_aspect.as_integer_ratio())
        yield f"the input's pixels are {ratio}, and so are the result's, which stretches its marks"
    if job.view != View() and not takes_view(source.space or header.space):
        yield "the view transform is not applied, because the input is not scene-linear"
    if fallback := fallback_note(job):
        yield fallback
    if plan.inputs.is_anchored:
        yield "motion: the marks are anchored to the surface, by the RestPosition pass"
        yield from _without_neighbours(plan)
    if job.strokes and any(each.is_anchored for each in layers_in(plan.inputs)):
        yield "the strokes' ids begin anew if this job is resumed or split, unless --motion is pass"
    if job.strokes and any(each.style == "ink" and each.brush for each in job.layers):
        yield "the strokes' files hold solid lines as wide as the brush, without its texture"
    if (origin := plan.inputs.marks_from) not in (None, plan.inputs.numbers[0]):
        yield f"the marks begin at frame {origin}"
    stack = plan.inputs if isinstance(plan.inputs, StackInputs) else None
    for layer, own in zip(job.layers, layers_in(plan.inputs), strict=True):
        within = f"in the layer {layer.title}, " * (len(job.layers) > 1)
        yield from (within + note for note in _notes_on(layer, own))
    yield from focus_notes(plan.inputs)
    yield from stack.remarks if stack else _unused_options(job)
    if bars := plan.inputs.bars:
        yield f"black bars ({bars.describe()}) are kept as they are"
    if plan.movie:
        has_alpha = header.has_alpha or leaves_out_source(job)
        has_alpha = stack.over.header.has_alpha if stack and stack.over else has_alpha
        from flowbrush.jobs.running.movie_timeline import movie_notes, timecode_notes

        yield from movie_notes(plan.movie.path, plan.movie.reel, source, plan.shape, has_alpha)
        yield from timecode_notes(plan.movie.path, job, source, plan.inputs.numbers)
    else:
        yield from picture_notes(source, plan.inputs.numbers, plan.encoding)


def _without_neighbours(plan: Plan) -> Iterator[str]:
    """The ends of a shot have no neighbour either, but nothing can be done about that."""
    files = plan.inputs.source.files
    read = {number for layer in layers_in(plan.inputs) for number in layer.reach}
    inner = range(min(files) + 1, max(files))
    if lonely := [n for n in plan.inputs.numbers if n in inner and not {n - 1, n + 1} <= read]:
        more = f" and {len(lonely) - 1} more" * (len(lonely) > 1)
        yield (
            f"a frame or a pass is missing beside frame {lonely[0]}{more}, so the marks flicker "
            "more there; render with a frame step of 1"
        )


def _notes_on(layer: Layer, own: Inputs) -> Iterator[str]:
    has_outline = layer.mask or layer.is_limited
    yield from key_notes(own.keys)
    by_frames = {
        "key": layer.keys,
        "dab": layer.reseed,
        "direction": layer.material("direction") != "form" and layer.material("direction"),
        "focus": layer.has_focus and layer.focus not in FOCUS_WORDS and layer.focus,
        "mask": layer.carry_mask and layer.mask,
        "reference": getattr(layer.params(), "reference", None),
    }
    for what, location in by_frames.items():
        yield from file_notes(location, own.source.names, what) if location else ()
    if own.recalls_paint:
        yield "the paint is looked up in all the keys, by the RestPosition pass"
    if layer.keys and layer.size_mask:
        yield "the size mask is not used, because the keys decide the size of the strokes"
    if layer.mask_as == "alpha" and not has_outline:
        yield "there is no mask to become the alpha"
    if layer.edge == "painted" and not (has_outline or own.source.header.has_alpha):
        yield "there is no edge to paint, because the input has no alpha and there is no mask"
    if layer.keys and (layer.focus != "none" or layer.focus_objects):
        yield "the focus is not used, because the keys decide where the detail is"
    for name in MATERIALS:
        if getattr(layer, name) and not layer.material(name):
            what = "the published method of " * (name in find_style(layer.style).materials)
            yield f"--{name} is not used, because it has no meaning for {what}{layer.style}"
    yield from own.dabs.notes()
    if layer.is_set("palette_strength") and not layer.palette:
        yield "--palette-strength is not used, because there is no palette"
    if layer.carry_mask and not layer.mask:
        yield "there is no mask to carry"
    for first, kind in own.carried_mask.followed.found if own.carried_mask else ():
        if kind != "marks":
            yield f"the shot from frame {first} has no painted mark, so its mask is black"
    if own.carried_mask and (lost := own.carried_mask.lost_note()):
        yield f"in the carried mask, {lost}"
    if own.direction and (guides := own.direction.carried) and (beyond := guides.unreached):
        yield f"a cut keeps the guide lines from frame {describe_numbers(beyond)}; draw some there"
    for name, mask in own.masks.items():
        yield from mask.notes(name)


def _unused_options(job: Job) -> Iterator[str]:
    for given, flag in ((job.named_masks, "--named-mask"), (job.cryptomatte, "--cryptomatte")):
        if given and not job.top.reads_scene:
            yield f"{flag} is not used, because no layer names an object"
