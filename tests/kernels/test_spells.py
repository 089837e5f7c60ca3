import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from windkern.kernels._spells import extend_loop, lasting_loop

MASKS = st.lists(st.tuples(*[st.booleans()] * 3), min_size=1, max_size=30).map(
    lambda rows: np.array(rows).T.copy()
)


@given(MASKS, st.integers(1, 4))
def test_lasting_keeps_every_unbroken_window(masks, least):
    marked, follows, _ = masks
    expected, found = np.zeros((2, marked.size), bool)
    for i in range(marked.size - least + 1):
        expected[i : i + least] |= marked[i : i + least].all() & follows[i + 1 : i + least].all()
    lasting_loop(least, np.flatnonzero(marked), follows, found)
    assert found.tolist() == expected.tolist()


@given(MASKS, st.integers(0, 4), st.integers(0, 4))
def test_extending_reaches_what_a_walk_from_each_seed_does(masks, before, after):
    seeds, through, follows = masks
    expected, found = seeds.copy(), np.zeros_like(seeds)
    for seed in np.flatnonzero(seeds):
        for i in range(max(seed - before, 0), seed):
            expected[i] |= through[i:seed].all() & follows[i + 1 : seed + 1].all()
        for i in range(seed + 1, min(seed + after + 1, seeds.size)):
            expected[i] |= (through & follows)[seed + 1 : i + 1].all()
    extend_loop(before, after, np.flatnonzero(seeds), through, follows, found)
    assert found.tolist() == expected.tolist()
