"""File names and frame numbers. Light enough for Blender."""
