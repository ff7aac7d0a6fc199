"""Which of the results that are there a job keeps, which it may replace, and when it must stop."""

from flowbrush.errors import FlowbrushError
from flowbrush.jobs.identity.digests import is_of_another_release
from flowbrush.jobs.running.plan import Plan, refuse_overwrite
from flowbrush.jobs.storage.checkpoints import load_checkpoint
from flowbrush.media.naming.frame_numbers import describe_numbers


def finished_frames(plan: Plan) -> frozenset[int]:
    """The frames already written by this job, which are kept.

    Raises if the job may not replace the files that are there, or if resuming would mix its frames
    with another's.
    """
    existing, extras = plan.job.existing, plan.guesses | plan.parts | plan.strokes
    if plan.movie and existing != "overwrite":
        if existing != "refuse" and plan.movie.is_finished and all(map(plan.is_finished, extras)):
            return frozenset(plan.outputs)
        check_movie(plan)
    for flag in ("guesses", "parts", "strokes"):
        for path in getattr(plan, flag).values():
            refuse_overwrite(path, existing, f"place for --{flag}")
    if existing == "overwrite":
        return frozenset()
    present = [number for number in plan.outputs if plan.stamp_of(number) is not None]
    if present and existing == "refuse":
        first = plan.outputs[present[0]]
        raise FlowbrushError(f"{first} already exists; add --resume or --overwrite.")
    finished = frozenset(filter(plan.is_finished, present))
    foreign = [n for n in present if n not in finished and plan.is_foreign(n)]
    if foreign and existing == "resume" and not _may_replace(plan, foreign):
        begun = load_checkpoint(plan.checkpoint_path, plan.identity.is_of_earlier_look)
        if begun or any(map(plan.has_earlier_look, foreign)):
            raise plan.changed_look("use --overwrite")
        is_older = is_of_another_release(plan.stamp_of(foreign[0]) or "")
        raise _from_another_job(plan, foreign[0], is_older)
    return finished


def check_movie(plan: Plan) -> None:
    """Raise if the job would lose work that is in its movie, or on its way there."""
    movie, existing = plan.movie, plan.job.existing
    assert movie is not None
    path, waiting, first = movie.path, movie.segments.numbers(), next(iter(plan.outputs))
    if existing == "refuse" and (waiting or path.exists()):
        state = "already exists" if path.exists() else "is half done"
        raise FlowbrushError(f"{path} {state}; add --resume or --overwrite.")
    if existing != "resume" or movie.is_finished:
        return
    if waiting and not waiting & plan.outputs.keys() and not plan.is_begun():
        raise FlowbrushError(
            f"{path} is half done with frames {describe_numbers(sorted(waiting))}, which this job "
            "leaves out; add them to --frames, or use --overwrite or another output."
        )
    held = movie.record.stamps
    is_own = any(plan.identity.fits(*each) for each in held.items())
    if not path.exists() or (waiting and not is_own):  # It was being overwritten.
        return
    if movie.has_earlier_look:
        raise FlowbrushError(
            f"This release changed the look of {plan.job.title}; keep {path} as it is, "
            "or use --overwrite to draw it all again."
        )
    if left_out := sorted(held.keys() - plan.outputs.keys()):
        raise FlowbrushError(
            f"{path} has frames {describe_numbers(left_out)}, which this job leaves out; "
            "add them to --frames, or use --overwrite or another output."
        )
    is_played_otherwise = len(held) == len(plan.outputs) and movie.record.playback != movie.playback
    if not held or (is_played_otherwise and not waiting):
        raise _from_another_job(plan, first)


def _may_replace(plan: Plan, foreign: list[int]) -> bool:
    """Whether the job was overwriting, or made these results before an input changed."""
    is_kin = all(plan.identity.has_other_inputs(plan.stamp_of(n) or "") for n in foreign)
    # Only a frame that still fits shows that anchored results are of the same shot.
    if is_kin and (not plan.inputs.is_anchored or plan.is_begun()):
        return True
    # Its own frames beside another job's movie show that it was allowed to replace that.
    waiting = plan.movie.segments.numbers() if plan.movie else set()
    if waiting.isdisjoint(foreign) and not waiting.isdisjoint(plan.outputs):
        return True
    checkpoint = plan.checkpoint()
    return checkpoint is not None and checkpoint.overwriting


def _from_another_job(plan: Plan, number: int, is_older: bool = False) -> FlowbrushError:
    made = str(plan.outputs[number])
    if plan.movie:
        made = f"{'' if plan.movie.path.exists() else 'The unfinished '}{plan.movie.path}"
    other = " or in a look that this release changed," * is_older
    return FlowbrushError(
        f"{made} was made from other settings or input,{other} "
        "so this job cannot resume; use --overwrite or another output."
    )
