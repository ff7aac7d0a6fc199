"""Discs that are packed between the edges, for beads and bubbles."""
