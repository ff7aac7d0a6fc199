"""Regions of one colour, for the colour sketch and the published cloisonne."""
