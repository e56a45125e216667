import numpy as np

from runners.proving.frontier import MOST_NODES, SLICE_SECONDS, Entry, Frontier


def entries(*bounds):
    return [Entry(bound, number, False) for number, bound in enumerate(bounds)]


def test_a_node_that_is_out_still_bounds_the_proof():
    frontier = Frontier(entries(5, 3, 8))
    dealt = frontier.deal(workers=2)
    assert (dealt.entries, frontier.least_bound, len(frontier)) == ([Entry(3, 1, False)], 3, 3)
    assert frontier.prune(lambda bound: True) == entries(5, 3, 8)[::2]
    assert (frontier.least_bound, len(frontier), frontier.deal(2)) == (3, 1, None)
    frontier.give_back(dealt.number)
    assert frontier.deal(2).entries == dealt.entries


def test_slices_are_short_until_all_workers_have_a_node_and_then_fill_their_time():
    frontier = Frontier(entries(1))
    first = frontier.deal(workers=4)
    assert first.seconds == 0
    frontier.settle(first.number, entries(*range(1000)), splits=10, seconds=SLICE_SECONDS)
    second = frontier.deal(4)
    assert (second.entries, second.seconds) == (entries(*range(10)), SLICE_SECONDS)
    frontier.settle(second.number, [Entry(2000, 1000, True)], splits=10**6, seconds=0)
    third = frontier.deal(4).entries
    assert (len(third), third[0].bound, third[1].bound) == (MOST_NODES, 2000, 10)


def test_no_node_is_lost_or_dealt_twice():
    rng = np.random.default_rng(0)
    frontier, known = Frontier(entries(0)), {0: 0}
    for step in range(1, 2000):
        if rng.random() < 0.5:
            frontier.deal(workers=8)
        elif frontier.out and rng.random() < 0.2:
            frontier.give_back(rng.choice(list(frontier.out)))
        elif frontier.out:
            number = rng.choice(list(frontier.out))
            bound = min(known.pop(entry.id) for entry in frontier.out[number])
            left = [Entry(bound + rng.random(), 2 * step + side, side == 1) for side in (0, 1)]
            known |= {entry.id: entry.bound for entry in left}
            frontier.settle(number, left, 1, 0.7)
        assert (len(frontier), frontier.least_bound) == (len(known), min(known.values()))
