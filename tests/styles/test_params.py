import pytest

from flowbrush import UsageError
from flowbrush.jobs.spec.layer import Layer
from flowbrush.jobs.spec.overrides import directed
from flowbrush.styles.registry import find_style

PENCIL = find_style("pencil")


def test_settings_override_the_preset_and_text_is_converted():
    given = {"highlights": "0.4", "seed": "7", "paper_color": "#ff0033"}
    params = PENCIL.resolve("colored", given)
    assert (params.color, params.highlights, params.seed) == (1, 0.4, 7)
    assert params.paper_color == (1, 0, 0.2)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("darkness", 2.1),
        ("darkness", "nan"),
        ("darkness", "dark"),
        ("darkness", None),
        ("darkness", True),
        ("seed", 1.5),
        ("seed", 10**400),
        ("paper_color", "1,1"),
        ("paper_color", (255, 255, 255)),
        ("method", "other"),
    ],
)
def test_a_bad_value_is_refused_with_what_is_allowed(name, value):
    with pytest.raises(UsageError, match=f"{name} cannot be .*; give "):
        PENCIL.resolve(None, {name: value})


def test_misspelt_names_get_the_nearest():
    with pytest.raises(UsageError, match="did you mean 'stroke_length'"):
        PENCIL.resolve(None, {"stroke_lenght": 30})
    with pytest.raises(UsageError, match="did you mean 'colored'"):
        PENCIL.resolve("coloured", {})


def test_inks_ground_outlasts_a_preset_and_is_not_taken_from_another_style():
    (pen,) = directed([Layer("ink", settings={"ground": "source"})], {"preset": "pen"}, {})
    (ink,) = directed([Layer("beads", settings={"ground": 0.1, "seed": 3})], {"style": "ink"}, {})
    assert pen.settings == {"ground": "source"} and ink.settings == {"seed": 3}
