"""Looks and presets that were edited by hand."""

from pathlib import Path

import bpy
from bench import add_node, command, console, module, save, short_shot

_TWICE = '{"version": "2", "style": "PENCIL", "settings": {"darkness": 0.2, "darkness": 0.5}}'
_NOTE = 'gives "darkness" twice'


def a_key_given_twice_is_noted():
    short_shot()
    node = add_node("pencil")
    save()
    presets = module("storage.shot_folders").user_folder("presets/pencil")
    presets.mkdir(parents=True, exist_ok=True)
    for path in (Path("look.json"), presets / "twice.json"):
        path.write_text(_TWICE)
    operators, look = bpy.ops.flowbrush, {"filepath": str(Path("look.json").absolute())}
    for operator, options in (
        (operators.apply_preset, {"name": "twice"}),
        (operators.load_look, look),
        (operators.link_look, look),
    ):
        with console() as said:
            assert operator(node=node.name, **options) == {"FINISHED"}
        assert _NOTE in said()
    (presets / "twice.json").unlink()
    with console() as said:
        command("--input", "missing.png", "-o", "out")
    assert _NOTE in said()
    assert _NOTE in module("settings.job_building").linked_notes(node.node_tree.flowbrush)[0]
