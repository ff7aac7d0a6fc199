"""Drawing frames into a bake's folder, and deciding which bake a node needs."""
