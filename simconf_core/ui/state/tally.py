"""Attempts and previews, as they are kept for an address or for a browser."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

from simconf_core.state.attempts import Attempt, as_spent, distinct, on_same_data


@dataclass(frozen=True)
class Tally:
    """It only ever grows: results that were seen cannot be unseen."""

    # By the key of the upload that they were made on.
    made: Mapping[str, tuple[Attempt, ...]] = field(default_factory=dict)
    previewed: tuple[Attempt, ...] = ()

    @classmethod
    def of(cls, key: str, attempts: Iterable[Attempt]) -> Self:
        """Those of an analysis. All of them count, even one that its file calls a preview."""
        return cls({key: tuple(map(as_spent, attempts))})

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        made = {key: tuple(own) for key, own in stored.get("attempts", {}).items()}
        return cls(made, tuple(stored.get("previewed", ())))

    def as_json(self) -> dict[str, Any]:
        return {"attempts": self.made, "previewed": self.previewed}

    def __or__(self, other: "Tally") -> "Tally":
        made = {key: _joined(self.made.get(key, ()), own) for key, own in other.made.items()}
        return Tally({**self.made, **made}, _joined(self.previewed, other.previewed))

    def on_data(self, key: str, own: Sequence[Attempt]) -> tuple[Attempt, ...]:
        """The attempts on the upload with this key, and on any with the same data as `own`."""
        return distinct(
            attempt
            for other, made in self.made.items()
            if other == key or any(on_same_data(a, b) for a in made for b in own)
            for attempt in made
        )


def _joined(known: tuple[Attempt, ...], more: Iterable[Attempt]) -> tuple[Attempt, ...]:
    return (*known, *(attempt for attempt in more if attempt not in known))
