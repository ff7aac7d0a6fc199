"""Open a layer's materials before any work, so that one that cannot serve is refused at once."""

from flowbrush.jobs.spec.layer import Layer
from flowbrush.marks.brushes.stamps import stamps_of
from flowbrush.marks.palette.pigments import pigments_of
from flowbrush.marks.textures.paper_scans import scan_of


def check_materials(layer: Layer) -> None:
    layer.files()
    if palette := layer.materials.palette:
        pigments_of(palette)
    if brush := layer.material("brush"):
        stamps_of(brush)
    if paper := layer.materials.paper:
        scan_of(paper)
