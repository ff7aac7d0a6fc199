"""Paint-over: an artist paints a few frames, and their paint is carried through the shot.

The task and the guides are those of Jamriška et al., "Stylizing Video by Example" (2019). The
search is not. `key/` prepares a key, `sweep/` carries a grid of patches (`patch_maps.py`) from it
through the shot, and `painting/` draws each frame from those. On a render, `surface/` lays over
that what the keys have at the same rest positions. `method.py` joins them.
"""

from flowbrush.media.planes import OBJECT_ID
from flowbrush.styles.paint_over.params import PRESETS, PaintOverParams
from flowbrush.styles.style import Method, Style


def _load(params: PaintOverParams) -> Method:
    from flowbrush.styles.paint_over.method import METHOD

    return METHOD


STYLE = Style(
    "paint-over",
    "Paint-Over",
    "Your own paint on a few key frames, carried through the shot",
    PaintOverParams,
    PRESETS,
    _load,
    revision=3,
    keyed=True,
    passes=(OBJECT_ID,),
)
