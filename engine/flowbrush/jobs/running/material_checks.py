"""Open a layer's materials before any work, so that one that cannot serve is refused at once."""

from flowbrush.jobs.spec.layer import Layer


def check_materials(layer: Layer) -> None:
    layer.files()
