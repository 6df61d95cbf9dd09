"""What is kept while a table's rows are scored."""

import weakref

from simconf_core.analysis import measuring
from tests import samples


def test_the_probabilities_of_one_part_are_let_go_before_the_next_is_scored(monkeypatch):
    raw_sets, made, still_held = measuring.raw_sets, [], []

    def watched(*arguments):
        still_held.append(sum(own() is not None for own in made))
        sets = raw_sets(*arguments)
        made.append(weakref.ref(sets.shares))
        return sets

    monkeypatch.setattr(measuring, "raw_sets", watched)
    samples.supplied(samples.probabilities(), free_choices=True)
    assert still_held == [0, 0]
