"""How much paint had to be guessed: a figure in each result's Software tag."""

from flowbrush.jobs.identity.digests import noted_in

_WORTH_A_KEY = 0.005
"""The guessed share of a frame below which no key is suggested."""


def next_key(tags: dict[int, str]) -> dict[str, object]:
    """For the `done` event: the frame that most needs a key or None, and its guessed share."""
    shares = {n: float(text) for n, tag in tags.items() if (text := noted_in(tag, "guessed"))}
    worst = max(shares, key=shares.__getitem__, default=None)
    share = 0.0 if worst is None else shares[worst]
    return {"next_key": worst if share >= _WORTH_A_KEY else None, "guessed": share}
