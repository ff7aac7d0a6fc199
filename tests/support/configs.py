"""A small OpenColorIO config that needs a file."""

_HALVING_LUT = "Version 1\nFrom 0 1\nLength 2\nComponents 1\n{\n0\n0.5\n}\n"
_CONFIG = """ocio_profile_version: 2
environment: {LUTS: luts}
search_path: 'SEARCH_PATH'
roles: {default: light, scene_linear: light, aces_interchange: aces}
displays:
  screen:
    - !<View> {name: dim, colorspace: halved}
colorspaces:
  - !<ColorSpace> {name: light}
  - !<ColorSpace> {name: halved, from_scene_reference: !<FileTransform> {src: 'FILE'}}
  - !<ColorSpace> {name: aces, to_scene_reference: !<FileTransform> {src: 'FILE'}}
"""


def save_config(folder, search_path="luts", lut="half.spi1d"):
    """Its view halves the light, by luts/half.spi1d. Returns the config's path as text."""
    (folder / "luts").mkdir(parents=True)
    (folder / "luts" / "half.spi1d").write_text(_HALVING_LUT)
    path = folder / "config.ocio"
    path.write_text(_CONFIG.replace("SEARCH_PATH", search_path).replace("FILE", lut))
    return str(path)
