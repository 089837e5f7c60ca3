import itertools

import numpy as np
from hypothesis import example, given
from hypothesis import strategies as st

from windkern.kernels._spells import extend_loop, lasting_loop, runs_loop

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


@given(
    st.lists(
        st.tuples(st.sampled_from([1.0, 2.0, np.nan]), st.booleans()), min_size=1, max_size=30
    ),
    st.integers(0, 3),
)
@example([(n // 2 if n % 90 < 6 else n + 0.5, n % 50 > 0) for n in range(400)], 0)
@example([(np.nan if n % 70 == 34 else float(n - (n % 35 == 0) * 2), True) for n in range(400)], 1)
def test_a_run_of_one_value_goes_on_across_a_few_nans_but_no_gap(records, most_missing):
    values, follows = map(np.array, zip(*records, strict=True))
    readings = np.flatnonzero(~np.isnan(values))
    expected = {
        later: earlier
        for earlier, later in itertools.pairwise(readings.tolist())
        if values[earlier] == values[later]
        and later - earlier - 1 <= most_missing
        and follows[earlier + 1 : later + 1].all()
    }
    runs = []
    for reading in readings.tolist():
        runs[-1].append(reading) if reading in expected else runs.append([reading])
    table = np.empty((values.size, 5), np.int64)
    rows, *counts = runs_loop(most_missing, 2, (0, values.size), values, follows, table)
    repeated = [run for run in runs if len(run) > 1]
    assert counts == [len(runs), len(repeated)]
    assert table[:rows].tolist() == [
        [
            *(run[0], run[-1], len(run)),
            max(readings[readings < run[0]], default=run[0]),
            min(readings[readings > run[-1]], default=run[-1]),
        ]
        for run in repeated
    ]
