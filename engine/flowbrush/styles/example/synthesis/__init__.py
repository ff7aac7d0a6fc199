"""The steps of Nakamura's paper, which both methods use.

`subdivision` decides the patches' sizes, and `region_growing` their order. For each, `search` finds
a source, `boundary_cut` a seam, and `stamping` paints it.
"""
