"""Which attempts count at an address: its own, and those of the browser that owns it."""

import threading
from collections.abc import Mapping, Sequence
from typing import Any

from simconf_core.analysis import Analysis
from simconf_core.state.attempts import Attempt, distinct
from simconf_core.ui.state import browser
from simconf_core.ui.state.browser import Browser
from simconf_core.ui.state.tally import Tally


class Count:
    """A `guest` is any browser at the address. Its attempts count in what it calibrates there."""

    def __init__(self, owner: Browser | None) -> None:
        self.owner = owner
        self._own = Tally()
        self._adding = threading.Lock()

    def add(self, tally: Tally) -> None:
        with self._adding:
            self._own |= tally
        self.share_with(self.owner)

    def share_with(self, guest: Browser | None) -> None:
        """Whoever sees these results has them counted at their own addresses too."""
        if guest:
            guest.note_seen(self._own)

    def on_data(
        self, key: str, own: Sequence[Attempt], guest: Browser | None = None
    ) -> tuple[Attempt, ...]:
        """The attempts on the upload with this key, and on any with the same data as `own`."""
        return distinct(made for tally in self._tallies(guest) for made in tally.on_data(key, own))

    def missing_from(
        self, analysis: Analysis, key: str, guest: Browser | None = None
    ) -> tuple[Attempt, ...]:
        own = analysis.attempts
        return distinct([*own, *self.on_data(key, own, guest)])[len(own) :]

    def previewed(self, guest: Browser | None) -> list[Attempt]:
        return [made for tally in self._tallies(guest) for made in tally.previewed]

    def as_json(self) -> dict[str, Any]:
        return self._own.as_json() | {"owner": self.owner.key if self.owner else None}

    def restore(self, stored: Mapping[str, Any]) -> None:
        if key := stored.get("owner"):
            self.owner = browser.with_key(key)
        self.add(Tally.from_json(stored))

    def _tallies(self, guest: Browser | None) -> list[Tally]:
        return [self._own, *(own.tally for own in dict.fromkeys((self.owner, guest)) if own)]
