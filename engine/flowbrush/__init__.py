"""Flowbrush turns pictures and shots into drawings whose marks stay on the things that move.

The names in `__all__`, here and in `own_styles`, are the whole public interface. The subpackages
are internal.
"""

from typing import TYPE_CHECKING, Any

from flowbrush.errors import FlowbrushError, UsageError

if TYPE_CHECKING:
    from flowbrush.api import stylize, stylize_shot

__version__ = "0.5.0"
__all__ = ["FlowbrushError", "UsageError", "stylize", "stylize_shot"]


def __getattr__(name: str) -> Any:
    # Loaded on first use: Blender imports this package and must not get numba or OpenCV with it.
    if name in ("stylize", "stylize_shot"):
        from flowbrush import api

        return getattr(api, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
