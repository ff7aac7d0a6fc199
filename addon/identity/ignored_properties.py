"""The properties that cannot change a render, or that only repeat others."""

import re
from typing import Any

_EVERYWHERE = re.compile(
    r"rna_type|flowbrush|select(_.*)?|is_active|is_active_modifier|active(?!_render).*|preview.*|open_.*_panel"
    r"|show_expanded.*|hide(_select|_viewport|_value)?|filepath(_raw)?|directory|texspace_.*"
    r"|motion_path|animation_visualization|lock_(location|rotation.*|scale)|stamp_.*|use_stamp.*"
)
_BY_STRUCT = {
    "ID": "tag use_fake_user use_extra_user original library library_weak_reference asset_data "
    "override_library is_runtime_data",
    "AnimData": "action action_slot action_slot_handle action_suitable_slots drivers "
    "last_slot_identifier",
    "Armature": "edit_bones",
    "Bone": "children",
    "Camera": "angle angle_x angle_y passepartout_alpha show_passepartout display_size",
    "Collection": "all_objects",
    "Curves": "curves points position_data normals color_attributes",
    "FCurve": "group color color_mode is_valid lock",
    "Driver": "is_valid",
    "Image": "pixels resolution file_format render_slots packed_file packed_files",
    "ImageUser": "frame_current",
    "Material": "texture_paint_images texture_paint_slots paint_active_slot paint_clone_slot",
    "Mesh": "loop_triangles loop_triangle_polygons vertex_normals polygon_normals corner_normals "
    "uv_layers uv_layer_clone uv_layer_stencil vertex_colors color_attributes "
    "vertices edges loops polygons skin_vertices",
    "Node": "location location_absolute width height label parent use_custom_color color "
    "show_options show_preview show_texture internal_links panel_states",
    "NodeSocket": "node enabled",
    "NodeTree": "annotation grease_pencil",
    "Object": "matrix_world matrix_local matrix_basis dimensions "
    "display_type show_name show_wire show_in_front",
    "ParticleSettings": "trail_count",  # Loading a file changes it.
    "ParticleSystem": "particles child_particles",
    "PointCache": "point_caches frame_end",
    "PointCloud": "points color_attributes",
    "PoseBone": "matrix matrix_basis",
    "RenderSettings": "image_settings ffmpeg bake use_compositing use_sequencer use_overwrite "
    "use_placeholder use_file_extension use_lock_interface dither_intensity threads threads_mode",
    "Scene": "frame_current frame_float frame_subframe frame_start frame_end frame_step "
    "frame_preview_start frame_preview_end use_preview_range objects cursor tool_settings "
    "view_settings display_settings sequence_editor use_nodes node_tree compositing_node_group "
    "compositor_effects keying_sets keying_sets_all transform_orientation_slots "
    "sync_mode timeline_markers name annotation grease_pencil",
    "SceneEEVEE": "taa_samples",
    # A kept render has these passes whether or not the artist has switched them on.
    "ViewLayer": "depsgraph objects use_pass_combined use_pass_z use_pass_normal use_pass_vector "
    "use_pass_cryptomatte_object",
    "View3DShading": "wireframe_color_type",
    "Volume": "grids",
}


def is_ignored(struct: Any, member: Any) -> bool:
    """Whether a fingerprint leaves a property out. Both arguments are RNA definitions."""
    name = member.identifier
    derived = member.is_readonly and member.type not in ("POINTER", "COLLECTION")
    if derived or getattr(member, "is_deprecated", False) or _EVERYWHERE.fullmatch(name):
        return True
    while struct:
        if name in _BY_STRUCT.get(struct.identifier, "").split():
            return True
        struct = struct.base
    return False
