"""One frame in every style, side by side."""

from dataclasses import replace
from pathlib import Path

from flowbrush.arrays import Floats
from flowbrush.jobs.compiling.listener import announcing_compiles
from flowbrush.jobs.events import Reporter
from flowbrush.jobs.inputs.opening import open_inputs
from flowbrush.jobs.pipeline.drawing import draw
from flowbrush.jobs.pipeline.painter import Painter
from flowbrush.jobs.pipeline.shot import Shot
from flowbrush.jobs.running.plan import check_extra_output
from flowbrush.jobs.spec.job import Job
from flowbrush.media.bars import with_bars
from flowbrush.media.frame import Frame
from flowbrush.media.planes import PASSES
from flowbrush.media.reading.sources import open_source
from flowbrush.media.scaling import scaled
from flowbrush.media.writing.contact_sheet import contact_sheet
from flowbrush.media.writing.pictures import choose_encoding, write_picture
from flowbrush.styles.registry import AUTOMATIC_STYLES
from flowbrush.styles.style import Style

_PANEL = 720
# Drawn larger than a panel, or the finest marks would be clamped to its pixels.
_DRAWN = 1440


def write_sheet(job: Job, reference: str | None, report: Reporter) -> None:
    """The first of the job's frames, into its output. The job's own style is not used."""
    inputs, path = open_inputs(job, was_carried=True), Path(job.output)
    encoding = choose_encoding(path.suffix)
    paintings = [open_source(reference)] if reference else []
    check_extra_output(path, [*inputs.sources, *paintings], job.existing)
    frame = next(replace(inputs, needed=frozenset(PASSES)).frames(inputs.numbers[:1]))
    frame = scaled(frame, _DRAWN / max(frame.whole_shape))
    whole = Frame(frame.number, *with_bars(frame.rgb, frame.alpha, frame.surround))
    pictures = {} if reference else {"input": whole.over(1.0)}
    for style in AUTOMATIC_STYLES.values():
        if reference or not any(setting.required for setting in style.params.settings()):
            with announcing_compiles(report):
                pictures[style.name] = stylized(frame, style, reference)
            report({"event": "note", "number": frame.number, "message": f"drew {style.name}"})
    columns = 3 if whole.shape[1] > whole.shape[0] else 4
    write_picture(path, contact_sheet(pictures, columns, _PANEL), None, encoding)


def stylized(frame: Frame, style: Style, reference: str | None, preset: str = "default") -> Floats:
    """(height, width, 3) in 0..1: one frame in a style, composited over white."""
    needed = [setting.name for setting in style.params.settings() if setting.required]
    params = style.resolve(preset, dict.fromkeys(needed, reference))
    params.files()
    result = next(draw(Shot.in_memory([frame]), Painter(style.load(params), params)))
    return Frame(frame.number, result.rgb, result.alpha).over(1.0)
