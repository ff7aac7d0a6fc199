"""Files that other programs have saved into a folder of keys."""

from pathlib import Path

from bench import module


def keys_are_found_whatever_their_programs_call_them():
    (folder := Path("own_keys").absolute()).mkdir()
    for name in ("key_0002 (1).png", "key_0002.psd", "key_0005 copy 2.kra", "key_0006.kra~"):
        (folder / name).write_text("paint")
    files = module("keys.key_sets").keys_at(folder).files
    assert files == {2: folder / "key_0002 (1).png", 5: folder / "key_0005 copy 2.kra"}
    try:
        module("keys.key_images").load_key(files[5])
    except module("keys.key_images").FlowbrushError as error:
        assert "open it in its own program" in str(error)
    else:
        raise AssertionError("Blender would save over the layers")
