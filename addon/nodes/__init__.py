"""The Flowbrush node in the compositor."""
