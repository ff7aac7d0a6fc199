"""A node's header says its style and the state of its bake."""

import re
from enum import Enum
from typing import Any

from flowbrush.host import MISSING_STYLE, STYLES

from ..settings.job_building import styles_of
from ..settings.properties import settings_of


class State(Enum):
    NOT_BAKED = "not baked"
    BAKED = "baked"
    OUT_OF_DATE = "out of date"
    FRAMES_MISSING = "frames missing"


NODE_WIDTH = 230
"""Wide enough for the longest label."""

_OUR_TEXT = re.compile(
    r" ?\(?({}): ({})\)?$".format(
        "|".join(["[0-9]+ Layers", *(style.label for style in (*STYLES.values(), MISSING_STYLE))]),
        "|".join(each.value for each in State),
    )
)
_LONGEST_LABEL = 63  # bytes


def show_state(node: Any, state: State) -> None:
    """Label the node, as in "Oil: baked". A label of the artist's own stays in front of that."""
    own = _OUR_TEXT.sub("", node.label)
    styles = styles_of(settings_of(node.node_tree))
    look = styles[0].label if len(styles) == 1 else f"{len(styles)} Layers"
    ours = f"{look}: {state.value}"
    label = f"{own} ({ours})" if own else ours
    if len(label.encode()) > _LONGEST_LABEL:
        label = own
    if node.label != label and node.id_data.is_editable:
        node.label = label
