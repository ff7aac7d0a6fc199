"""Reading and setting Blender's own data: F-curves, image sequences and view transforms."""
