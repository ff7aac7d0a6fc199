"""What a job is: its keys, presets, animation and JSON file. Light enough for Blender."""
