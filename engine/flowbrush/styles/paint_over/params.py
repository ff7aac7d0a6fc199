"""The settings and presets of paint-over."""

from dataclasses import dataclass

from flowbrush.styles.params import Params, setting


@dataclass(frozen=True)
class PaintOverParams(Params):
    fidelity: float = setting(
        0.5,
        "Fidelity",
        "From paint that stays where it is (0) to paint that follows every change in the shot (1)",
        range=(0, 1),
    )
    follow_light: float = setting(
        0.7,
        "Follow Light",
        "How much the paint darkens and brightens with the shot",
        range=(0, 1),
    )


PRESETS: dict[str, dict[str, object]] = {
    "calm": {"fidelity": 0.2, "follow_light": 0.0},
    "faithful": {"fidelity": 0.85, "follow_light": 1.0},
}
