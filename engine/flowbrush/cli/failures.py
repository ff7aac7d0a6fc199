"""Whatever can stop the work and is not our fault, as one sentence."""

from flowbrush.errors import FlowbrushError

FAILURES = (FlowbrushError, KeyboardInterrupt, MemoryError, OSError)


def explained(failure: BaseException) -> FlowbrushError:
    if isinstance(failure, FlowbrushError):
        return failure
    if isinstance(failure, MemoryError):
        return FlowbrushError("Out of memory; close other programs or use smaller frames.")
    if isinstance(failure, OSError):
        return FlowbrushError(f"Cannot use {failure.filename} ({failure.strerror}); check it.")
    return FlowbrushError("Stopped; run it again with --resume to finish.")
