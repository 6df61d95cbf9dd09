"""What new rows hold that the analysed table did not, counted over any number of batches."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

from simconf_core.errors import counted, quoted

# So that a file of any size is counted in constant memory.
MOST_VALUES_KEPT = 1000
MOST_VALUES_NAMED = 5
# A feature that is empty in every row is named if that would happen by chance less often.
UNLIKELY = 0.05


@dataclass
class Tally:
    """Some rows of one column, and the commonest of their values as a message shows them."""

    rows: int = 0
    values: Counter[str] = field(default_factory=Counter)

    def add(self, other: "Tally") -> None:
        self.rows += other.rows
        self.values = Counter(dict((self.values + other.values).most_common(MOST_VALUES_KEPT)))

    def __str__(self) -> str:
        named = self.values.most_common(MOST_VALUES_NAMED)
        others = " and others" if self.rows > sum(count for _, count in named) else ""
        return ", ".join(f"{value} ({count:,})" for value, count in named) + others


@dataclass
class Differences:
    rows: int = 0
    # By column: the values that were matched to one spelt otherwise, and those that match none.
    matched: defaultdict[str, Tally] = field(default_factory=lambda: defaultdict(Tally))
    unseen: defaultdict[str, Tally] = field(default_factory=lambda: defaultdict(Tally))
    # By feature: its empty cells, and their share in the analysed table, if that is known.
    empty: Counter[str] = field(default_factory=Counter)
    usual_empty_share: dict[str, float | None] = field(default_factory=dict)
    # Whole sentences on how columns were read.
    remarks: list[str] = field(default_factory=list)

    def add(self, other: "Differences") -> None:
        self.rows += other.rows
        for own, more in ((self.matched, other.matched), (self.unseen, other.unseen)):
            for name, tally in more.items():
                own[name].add(tally)
        self.empty += other.empty
        self.usual_empty_share |= other.usual_empty_share
        self.remarks = list(dict.fromkeys(self.remarks + other.remarks))

    def sentences(self) -> Iterator[str]:
        yield from self.remarks
        for name, tally in self.matched.items():
            yield (
                f"In {name!r}, matched {counted(tally.rows, 'row')} to the analysed table's "
                f"spelling: {tally}."
            )
        for name, tally in self.unseen.items():
            yield (
                f"In {self._share(tally.rows)}, {name!r} has a value that training never saw: "
                f"{tally}. The sets of those rows may miss more often than is certified. Spell "
                "the values as in the analysed table, or analyse again with rows that have them."
            )
        yield from self._empty_features()

    def _empty_features(self) -> Iterator[str]:
        risk = "The sets of those rows may miss more often than is certified. Fill the cells in."
        wholly = []
        for name, count in self.empty.items():
            usual = self.usual_empty_share[name]
            if count == self.rows and (usual or 0) ** count < UNLIKELY:
                wholly.append(name)
            elif usual == 0:
                yield (
                    f"In {self._share(count)}, {name!r} is empty, which it never was in the "
                    f"analysed table. {risk}"
                )
        if wholly:
            verb = "is" if len(wholly) == 1 else "are"
            yield (
                f"{quoted(wholly)} {verb} empty in every row ({self.rows:,}), unlike in the "
                f"analysed table. {risk}"
            )

    def _share(self, count: int) -> str:
        return f"{count:,} of {counted(self.rows, 'row')}"
