"""All that a host application, such as the Blender add-on, may import from the engine.

The host describes work with these names, and has the process of `WORKER` do it. Nothing here
loads numba or OpenCV. It is internal, and changes together with the add-on.
"""

from flowbrush import __version__ as VERSION
from flowbrush.cli.options import Parser, add_job_options, apply_options
from flowbrush.errors import (
    EXPECTED_ERRORS,
    FlowbrushError,
    UsageError,
    as_user_error,
    unknown_name,
)
from flowbrush.jobs.events import (
    Event,
    Reporter,
    changed_look_note,
    describe_event,
    format_duration,
)
from flowbrush.jobs.identity.canonical import digest_of, file_digest
from flowbrush.jobs.identity.migration import SETTINGS_OF_0_3, SETTINGS_OF_0_4
from flowbrush.jobs.spec.file_notes import notes_to
from flowbrush.jobs.spec.history import frames_of_stack
from flowbrush.jobs.spec.job import OPTIONS, Job, frame_spans, with_paths
from flowbrush.jobs.spec.json_files import load_document, save_document
from flowbrush.jobs.spec.layer import FOCUS_WORDS, LAYER_KEYS, Layer, with_layer_paths
from flowbrush.jobs.spec.looks import load_look, save_look, shipped_looks
from flowbrush.jobs.spec.motion_choice import chosen_motion
from flowbrush.jobs.spec.option import Option
from flowbrush.jobs.spec.presets import MATERIAL_KEYS, load_preset, materials_of_preset, save_preset
from flowbrush.media.colour.view import View
from flowbrush.media.materials import MATERIALS, direction_files
from flowbrush.media.naming.frame_numbers import describe_numbers, even_runs
from flowbrush.media.naming.key_files import KEYED_FRAMES, frame_of, keys_by_frame, unused_in
from flowbrush.media.naming.object_names import SCENE_NOTES, literal_name, matches, pieces_of
from flowbrush.media.naming.outputs import movie_path, output_paths
from flowbrush.media.naming.palettes import PALETTES, listed_colours
from flowbrush.media.naming.sequences import (
    ORIGINAL_SUFFIXES,
    PICTURE_SUFFIXES,
    SWATCH_SUFFIXES,
    Pattern,
    files_in,
    files_of,
    parse_pattern,
    pictures_in,
    sequence_of,
    split_number,
)
from flowbrush.media.naming.stroke_files import Stroke, read_strokes
from flowbrush.media.planes import GUIDES, PASSES
from flowbrush.media.writing.locks import open_lock_file
from flowbrush.processes.child_processes import (
    COMPILER,
    SUPERVISOR,
    WORKER,
    Child,
    dll_variable,
    start_child,
    stop_child,
)
from flowbrush.styles import registry
from flowbrush.styles.params import Params, Setting
from flowbrush.styles.registry import FAULTS as STYLE_FAULTS
from flowbrush.styles.registry import MISSING as MISSING_STYLE
from flowbrush.styles.registry import STYLES
from flowbrush.styles.style import Style
from flowbrush.system.atomic import atomic_write, check_writable, hidden_beside, move_into_place
from flowbrush.system.disks import describe_bytes, shortage
from flowbrush.system.source_digests import engine_digest
from flowbrush.system.typed_text import as_listed

_LOADED_DIGEST = engine_digest()


def find_style(name: str) -> Style:
    """Blender gives no name for a choice that it does not know. Only a job is refused for that."""
    return registry.find_style(name) if name else MISSING_STYLE


def has_changed_on_disk() -> bool:
    """Whether another build of the engine has been installed since this one was loaded."""
    return engine_digest() != _LOADED_DIGEST


# fmt: off
__all__ = [  # noqa: RUF022
    # The declarations that properties and panels are generated from
    "STYLES", "find_style", "Style", "Params", "Setting", "OPTIONS", "Option", "STYLE_FAULTS",
    "MISSING_STYLE",
    # Describing a job
    "Job", "View", "GUIDES", "PASSES", "Parser", "add_job_options", "apply_options", "with_paths",
    "frames_of_stack", "chosen_motion", "Layer", "LAYER_KEYS", "FOCUS_WORDS",
    "with_layer_paths", "SCENE_NOTES", "literal_name", "pieces_of", "matches",
    # Recognising stored work
    "digest_of", "file_digest", "SETTINGS_OF_0_3", "SETTINGS_OF_0_4",
    # The engine's processes
    "WORKER", "SUPERVISOR", "COMPILER", "Child", "start_child", "stop_child", "dll_variable",
    "VERSION", "has_changed_on_disk",
    # Following the worker
    "Event", "Reporter", "describe_event", "format_duration", "changed_look_note",
    # Numbered files
    "Pattern", "files_of", "sequence_of", "split_number", "output_paths", "check_writable",
    "describe_numbers", "even_runs", "frame_spans", "atomic_write", "move_into_place",
    "KEYED_FRAMES", "frame_of", "unused_in", "files_in", "ORIGINAL_SUFFIXES",
    "keys_by_frame", "movie_path", "parse_pattern", "pictures_in", "open_lock_file",
    "describe_bytes", "shortage", "hidden_beside",
    # Materials
    "MATERIALS", "MATERIAL_KEYS", "PALETTES", "listed_colours",
    "materials_of_preset", "direction_files", "PICTURE_SUFFIXES", "SWATCH_SUFFIXES",
    # Ink
    "Stroke", "read_strokes",
    # Versioned JSON files
    "load_document", "save_document", "load_preset", "save_preset", "load_look", "save_look",
    "shipped_looks", "notes_to", "as_listed",
    # Errors
    "FlowbrushError", "UsageError", "EXPECTED_ERRORS", "as_user_error", "unknown_name",
]
# fmt: on
