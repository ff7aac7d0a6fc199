"""Open a layer's materials before any work, so that one that cannot serve is refused at once."""

from flowbrush.jobs.spec.layer import Layer
from flowbrush.marks.brushes.stamps import stamps_of
from flowbrush.marks.palette.pigments import pigments_of
from flowbrush.marks.textures.paper_scans import scan_of
from flowbrush.media.frame import REFERENCE_HEIGHT
from flowbrush.media.materials import direction_files, is_a_path
from flowbrush.media.reading.pictures import read_header


def check_materials(layer: Layer) -> None:
    layer.files()
    if palette := layer.materials.palette:
        pigments_of(palette)
    if brush := layer.materials.brush:
        stamps_of(brush)
    if paper := layer.materials.paper:
        scan_of(paper)


def check_direction_files(layer: Layer) -> None:
    """For a host that has yet to render the frames with which a job's plan compares them."""
    from flowbrush.media.reading.svg_lines import read_lines

    location = layer.material("direction")
    for path in direction_files(location) if location and is_a_path("direction", location) else ():
        if path.suffix.lower() == ".svg":
            read_lines(path, (REFERENCE_HEIGHT, REFERENCE_HEIGHT))
        else:
            read_header(path)
