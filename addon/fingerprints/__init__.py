"""Digests of all that can change a render, by which a bake is known to be out of date."""
