"""Pieces of glass, cloth, tile or enamel. `piece_tracking` lists the steps."""
