"""The default pencil: contours, bundles of hatching and soft shading, on grainy paper."""
