"""The node's group, and its place among the other nodes of a scene's compositor."""
