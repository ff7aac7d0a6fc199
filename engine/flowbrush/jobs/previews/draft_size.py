"""How large the drafts are that follow a slider: as large as this computer can keep up with."""

DRAFT_ROWS = (135, 180, 270, 360)
"""In a smaller one, no marks could be made out."""
USUAL_ROWS = 180
_MOST_SECONDS = 0.04
"""The engine's share of the fifteenth of a second that a picture may take."""
_GROWTH = 1.5
"""The power of its rows with which a draft's time grows. The number of marks stays the same."""


class DraftSize:
    """For one drag. It never returns to a size that was too slow, so the picture does not pump."""

    def __init__(self) -> None:
        self.rows = USUAL_ROWS
        self._usable = list(DRAFT_ROWS)
        self._times: list[float] = []

    def took(self, seconds: float) -> None:
        """Take note of a draft of the present size."""
        self._times.append(seconds)
        # The first has had nothing to build on, and any one may have been held up.
        if len(self._times) < 3 and not (len(self._times) == 2 and seconds > 2 * _MOST_SECONDS):
            return
        pace, rows = min(self._times[-2:]), self.rows
        if pace > _MOST_SECONDS:
            self._usable = [each for each in self._usable if each < rows] or self._usable[:1]
        fitting = [
            each for each in self._usable if pace * (each / rows) ** _GROWTH <= _MOST_SECONDS
        ]
        if (largest := max(fitting, default=self._usable[0])) != rows:
            self.rows, self._times = largest, []
