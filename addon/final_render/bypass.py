"""Spare the final render the 3D scene, which the bake has rendered already."""

from typing import Any

from ..compositor.effects import rendered_effects
from ..compositor.graph import NodeInstance, all_instances, needed_beside_bakes
from ..compositor.picture_sources import rendered_layer
from ..identity.fingerprints import Fingerprints
from ..rendering.kept_render import KeptRender, render_read_by
from ..rendering.substitutes import (
    detach_stack_from_render,
    mute_for_now,
    read_kept_render,
    undo_changes,
)
from ..storage import claims
from ..storage.frame_files import has_frames
from .preparing import Prepared


def bypass_3d_render(prepared: Prepared, *, is_shown_in_window: bool = False) -> None:
    """Until `undo_changes`, no node reads a render: each is muted, or reads the kept files.

    A scene for which that cannot be done is left alone, and Blender renders it as usual.
    `is_shown_in_window` is for a still, which the compositor goes on updating from Render Layers.
    """
    frames: dict[Any, set[int]] = {}
    for reference, request in prepared.covered:
        frames.setdefault(reference(), set()).update(request.numbers)
    # All is looked up first, since a change to a shared group affects other scenes' lookups.
    plans = {scene: _kept_renders(scene, sorted(numbers)) for scene, numbers in frames.items()}
    readers = {scene: _render_readers(scene) for scene in frames}
    for scene, needed in plans.items():
        if needed is None or (needed and is_shown_in_window):
            continue
        if not all(read_kept_render(node, kept, sorted(frames[scene])) for node, kept in needed):
            undo_changes()
            return
        for instance in readers[scene]:
            if not (instance.is_effect_input or getattr(instance.node, "source", "") == "IMAGE"):
                mute_for_now(instance.node)
        detach_stack_from_render(scene)


def _render_readers(scene: Any) -> list[NodeInstance]:
    return [each for each in all_instances(rendered_effects(scene)) if rendered_layer(each, scene)]


def _kept_renders(scene: Any, numbers: list[int]) -> list[tuple[Any, KeptRender]] | None:
    """Each node whose render the output needs, with its kept files. None if those will not do."""
    writes_passes = scene.render.image_settings.file_format == "OPEN_EXR_MULTILAYER"
    readers = _render_readers(scene)
    if writes_passes or not all(each.node.id_data.is_editable for each in readers):
        return None
    needed, fingerprints = {}, Fingerprints()
    for instance in needed_beside_bakes(scene):
        if kept := render_read_by(instance, scene, fingerprints):
            kept = kept if has_frames(kept.files, numbers) else kept.with_rest()
            claims.hold(kept.files.folder)
            if not has_frames(kept.files, numbers) or scene.render.use_multiview:
                return None
            needed[instance.node] = kept
    return list(needed.items())
