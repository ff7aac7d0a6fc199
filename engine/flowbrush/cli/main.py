"""Parse a command and run it. The heavy libraries load only for the commands that need them."""

import argparse
import os
import sys
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

from flowbrush import __version__
from flowbrush.cli import progress
from flowbrush.cli.doctor import run_doctor
from flowbrush.cli.farm import add_farm
from flowbrush.cli.listing import list_styles
from flowbrush.cli.options import (
    Parser,
    add_input,
    add_options,
    add_view_options,
    add_whole_job,
    apply_options,
    whole_job,
)
from flowbrush.cli.process import prepare_process
from flowbrush.errors import EXPECTED_ERRORS, FlowbrushError, UsageError, as_user_error
from flowbrush.jobs.spec.file_notes import notes_to
from flowbrush.jobs.spec.job import OPTIONS, Job
from flowbrush.media.naming.outputs import movie_path
from flowbrush.system.typed_text import with_home


def main(arguments: Sequence[str] | None = None) -> int:
    prepare_process()
    try:
        _run(_parser().parse_args(arguments))
    except BrokenPipeError:
        # The reader closed the pipe. Redirect stdout, or flushing it at exit would fail again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return FlowbrushError.exit_status
    except EXPECTED_ERRORS as failure:
        error = as_user_error(failure)
        if _wants_json(sys.argv[1:] if arguments is None else arguments):
            progress.json_line({"event": "error", "message": str(error)})
        print(f"flowbrush: {error}", file=sys.stderr)
        return error.exit_status
    return 0


def _run(options: argparse.Namespace) -> None:
    def tell(message: str) -> None:
        if getattr(options, "progress", None) == "json":
            progress.json_line({"event": "note", "number": None, "message": message})
        else:
            print(f"flowbrush: {message}.", file=sys.stderr, flush=True)

    try:
        with notes_to(tell):
            options.run(options)
    except EXPECTED_ERRORS:
        raise
    except Exception as failure:
        from flowbrush.system.libraries import explain_by_libraries

        explain_by_libraries(failure)
        raise


def _wants_json(arguments: Sequence[str]) -> bool:
    """Whether JSON progress was asked for. Avoids the parser, which may be what has failed."""
    words = [word.lower() for word in arguments]
    return "--progress=json" in words or ("--progress", "json") in pairwise(words)


def _parser() -> Parser:
    parser = Parser(prog="flowbrush", description="Redraw shots with marks that follow the motion.")
    parser.add_argument("--version", action="version", version=f"flowbrush {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    render = commands.add_parser("render", help="stylize a picture, a sequence or a movie")
    add_whole_job(render)
    render.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    render.add_argument(
        "--preview", metavar="FILE.mp4", type=with_home, help="also write the result as a movie"
    )
    render.add_argument(
        "--progress",
        type=str.lower,
        choices=progress.MODES,
        default="auto",
        help="how progress is shown (default: a bar in a terminal, and lines otherwise)",
    )
    render.set_defaults(run=_render)

    sheet = commands.add_parser("sheet", help="draw one frame in every style, side by side")
    add_input(sheet)
    sheet.add_argument(
        "-o", "--output", metavar="FILE", default="sheet.jpg", help="default: sheet.jpg"
    )
    sheet.add_argument("--frames", metavar="N", help="the frame (default: the first)")
    sheet.add_argument(
        "--reference", metavar="FILE", type=with_home, help="a painting for the style `example`"
    )
    add_options(sheet, (OPTIONS["layer"], OPTIONS["input_space"]))
    sheet.add_argument(
        "--overwrite",
        dest="existing",
        action="store_const",
        const="overwrite",
        help="replace an existing sheet",
    )
    add_view_options(sheet)
    sheet.set_defaults(run=_sheet, set=[])

    styles = commands.add_parser("styles", help="list the styles, or one style's settings")
    styles.add_argument("name", nargs="?", metavar="NAME")
    styles.add_argument("--json", action="store_true")
    styles.set_defaults(run=lambda options: print(list_styles(options.name, options.json)))

    inspect = commands.add_parser("inspect", help="show an input's frames, size and passes")
    add_input(inspect)
    inspect.add_argument("--layer", metavar="NAME", help="the view layer whose passes are shown")
    inspect.set_defaults(run=_inspect)

    doctor = commands.add_parser("doctor", help="check the installation, and draw two small frames")
    doctor.set_defaults(run=lambda _: run_doctor())
    add_farm(commands)
    return parser


def _render(options: argparse.Namespace) -> None:
    job = whole_job(options, "render")

    from flowbrush.jobs.running.plan import make_plan
    from flowbrush.jobs.running.run_job import run_job

    if plan := options.preview and make_plan(job):
        from flowbrush.jobs.previews import preview_movie

        preview_movie.check_preview(plan, Path(options.preview))
    elif (options.fps or options.audio) and not movie_path(job.output):
        raise UsageError("--fps and --audio are for a movie; add --preview, or use -o NAME.mp4.")
    with progress.reporter(options.progress) as report:
        if options.scheduler:
            from flowbrush.jobs.farm.cluster import run_on_cluster

            run_on_cluster(job, options.scheduler, report)
        else:
            run_job(job, report)
    if plan:
        preview_movie.write_preview(plan, Path(options.preview))


def _sheet(options: argparse.Namespace) -> None:
    job = apply_options(Job.of(options.input, options.output, "pencil"), options)

    from flowbrush.jobs.previews.style_sheet import write_sheet

    with progress.reporter("lines") as report:
        write_sheet(job, options.reference, report)
    print(
        f"wrote {job.output}" + "; add --reference PAINTING for `example`" * (not options.reference)
    )


def _inspect(options: argparse.Namespace) -> None:
    from flowbrush.cli.inspection import inspect_input

    print(inspect_input(options.input, options.layer))
