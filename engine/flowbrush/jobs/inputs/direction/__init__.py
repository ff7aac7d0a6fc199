"""A layer's option `direction`, as the plane of that name on each frame."""
