"""The settings and presets of sand."""

from dataclasses import dataclass

from flowbrush.styles.params import Color, Params, setting


@dataclass(frozen=True)
class SandParams(Params):
    thickness: float = setting(1.0, "Thickness", "How much sand lies in the shadows", range=(0, 2))
    furrows: float = setting(0.7, "Furrows", "Depth of the finger's traces", range=(0, 1))
    furrow_width: float = setting(
        21.0,
        "Furrow Width",
        "Width of a finger's trace in the sand",
        is_mark_size=True,
        range=(4, 60),
        unit="px",
    )
    grain: float = setting(0.55, "Grain", "How plainly single grains show", range=(0, 1))
    grain_size: float = setting(1.8, "Grain Size", "Width of a grain", range=(1, 8), unit="px")
    color: float = setting(
        0.0, "Color", "From plain sand (0) to sands in the picture's colours (1)", range=(0, 1)
    )
    light_color: Color = setting((1.0, 0.92, 0.68), "Light Color", "Colour of the light table")
    sand_color: Color = setting(
        (0.6, 0.43, 0.25), "Sand Color", "Colour of the light through a thin layer of plain sand"
    )
    furrow_angle: float = setting(
        15.0,
        "Furrow Angle",
        "Direction of the traces where the picture gives none, anticlockwise from horizontal",
        range=(-180, 180),
        unit="degrees",
        advanced=True,
    )
    flow: int = setting(
        3,
        "Flow",
        "How many times the sand is smoothed along the forms",
        range=(0, 10),
        advanced=True,
    )
    enhancement: int = setting(
        3,
        "Enhancement",
        "How many times the sand is heaped into ridges",
        range=(0, 40),
        advanced=True,
    )
    falloff: float = setting(
        0.01,
        "Falloff",
        "Higher values heap the sand from nearer by, which makes finer ridges",
        range=(0.0001, 1),
        advanced=True,
    )
    selectivity: float = setting(
        0.01,
        "Selectivity",
        "Lower values heap the sand across larger differences in tone, which gives more contrast",
        range=(0.0001, 1),
        advanced=True,
    )
    method: str = setting(
        "light-table",
        "Method",
        "Flowbrush's sand, or the grey picture of the published research method, which uses only "
        "the furrow width, flow, enhancement, falloff and selectivity",
        choices=("light-table", "published"),
        advanced=True,
    )


PRESETS: dict[str, dict[str, object]] = {
    "colored": {"color": 1.0, "light_color": (1.0, 0.98, 0.93), "furrows": 0.45},
    "fine": {"furrow_width": 11, "furrows": 0.35, "grain_size": 1.3, "flow": 1, "grain": 0.45},
    "raked": {"furrow_width": 32, "furrows": 1.0, "flow": 6, "grain_size": 2.6},
    "moonlit": {"light_color": (0.86, 0.94, 1.0), "sand_color": (0.33, 0.45, 0.62)},
    "published": {"method": "published", "enhancement": 20},
}
