"""Blender's own data, alike in every version: paths, curves, images, strips and areas."""
