"""Colour management: view transforms and their inverse, primaries and ICC profiles."""
