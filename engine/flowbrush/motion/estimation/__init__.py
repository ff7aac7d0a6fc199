"""Optical flow, for frames without a Vector pass.

Inside this package a flow is planar, (2, rows, columns), which lets loops over a row be vectorised.
"""
