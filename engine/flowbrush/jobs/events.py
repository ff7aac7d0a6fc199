"""What a running job reports. `--progress json` prints each event as one line."""

from collections import Counter
from collections.abc import Callable
from typing import Any, TypeAlias

Event: TypeAlias = dict[str, Any]
Reporter: TypeAlias = Callable[[Event], None]


def describe_event(event: Event) -> str:
    """An event as a line for people."""
    match event["event"]:
        case "start":
            count = _frames(event["total"])
            return f"{event['style']}: {count} of {event['input']}, {event['size']}"
        case "frame":
            left = event["seconds_left"]
            time_left = "" if left is None else f", {format_duration(left)} left"
            return f"frame {event['number']} ({event['done']}/{event['total']}){time_left}"
        case "sweep":
            return f"following the paint back from the next key ({event['done']}/{event['total']})"
        case "encoding":
            return f"encoding the movie ({event['done']}/{event['total']})"
        case "converted":
            return f"matched to the view ({event['done']}/{event['total']})"
        case "check":
            verdict = "" if event["state"] == "ok" else f"{event['state'].upper()}: "
            return f"{event['name'] + ':':17}{verdict}{event['message']}"
        case "done":
            count, time = _frames(event["written"]), format_duration(event["seconds"])
            details = _motion(event["motion"]) + _next_key(event)
            return f"wrote {count} to {event['output']} in {time}{details}"
    return str(event["message"])


def changed_look_note(style: str, number: int) -> Event:
    message = f"this release changed the look of {style}, so the earlier frames are drawn again"
    return {"event": "note", "number": number, "message": message}


def _motion(counts: Counter[str]) -> str:
    names = {"pass": "from the Vector pass", "estimate": "estimated", "surface": "from the surface"}
    used = [f"{name} for {_frames(counts[kind])}" for kind, name in names.items() if kind in counts]
    return f"; motion {', '.join(used)}" if used else ""


def _next_key(event: Event) -> str:
    if "next_key" not in event:
        return ""
    if event["next_key"] is None:
        return "; no frame needs another key"
    share = f"{max(round(100 * event['guessed']), 1)} %"
    return (
        f"; another key would help most at frame {event['next_key']}, of which {share} was guessed"
    )


def _frames(count: int) -> str:
    return f"{count} frame{'s' * (count != 1)}"


def format_duration(seconds: float) -> str:
    minutes, seconds = divmod(round(seconds), 60)
    return f"{minutes}:{seconds:02}"
