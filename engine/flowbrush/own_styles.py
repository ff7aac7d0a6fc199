"""The public names from which a package makes a style of its own. Light enough for Blender."""

from flowbrush.styles.own.declaring import setting, style
from flowbrush.styles.own.sheet import Marks, Sheet

__all__ = ["Marks", "Sheet", "setting", "style"]
