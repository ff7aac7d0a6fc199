"""Blender's own Render: bring the bakes up to date first, and spare it the 3D scene."""
