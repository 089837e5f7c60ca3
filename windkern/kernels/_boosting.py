"""Regression trees on features that are binned to one byte, as ``bins[feature, record]``.

A tree is a list of splits. All records start in leaf 0, and split n moves some of one leaf's to
the new leaf n + 1. Applying a split is then one vectorised pass, with no branch to mispredict.
"""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from windkern._types import Floats, Integers
from windkern.kernels._compile import Loop, scalar

Bytes: TypeAlias = NDArray[np.uint8]

SPLIT_COLUMNS, LEAF_COLUMNS = 4, 6
#: The columns of a split. Records of LEAF move if their bin of FEATURE is above THRESHOLD, and
#: those that lack the feature move if MISSING_MOVES is 1.
LEAF, FEATURE, THRESHOLD, MISSING_MOVES = range(SPLIT_COLUMNS)
#: The columns of a leaf while its tree grows. FEATURE, THRESHOLD and MISSING_MOVES describe its
#: best split, which lowers the sum of squares by GAIN and moves the share MOVED of its weight.
MEAN, GAIN, MOVED = 0, 4, 5
#: The bin of NaN.
MISSING = 0


@Loop
def bin_values_loop(values: Floats, edges: Floats, out: Bytes) -> None:
    """One more than the number of edges below each value, or `MISSING`."""
    for i in range(values.size):
        out[i] = values[i] == values[i]
    for edge in edges:
        for i in range(values.size):
            out[i] += values[i] > edge


@scalar
def _apply_split(bins: Bytes, splits: Integers, number: int, leaf_of: Bytes) -> None:
    column = bins[splits[number, FEATURE]]
    leaf, new_leaf = np.uint8(splits[number, LEAF]), np.uint8(number + 1)
    threshold, missing_moves = np.uint8(splits[number, THRESHOLD]), splits[number, MISSING_MOVES]
    for i in range(leaf_of.size):
        moves = (column[i] > threshold) | ((column[i] == MISSING) & (missing_moves == 1))
        leaf_of[i] = new_leaf if moves & (leaf_of[i] == leaf) else leaf_of[i]


@Loop
def add_trees_loop(
    bins: Bytes, splits: Integers, values: Floats, out_leaf_of: Bytes, out: Floats
) -> None:
    """Add to ``out`` the ``values[tree, leaf]`` of the leaves in which each record ends."""
    for tree in range(len(splits)):
        for i in range(out.size):
            out_leaf_of[i] = 0
        for number in range(splits.shape[1]):
            _apply_split(bins, splits[tree], number, out_leaf_of)
        for i in range(out.size):
            out[i] += values[tree, out_leaf_of[i]]


@Loop
def grow_tree_loop(
    bins: Bytes,
    terms: Floats,
    sample: Integers,
    least_weight: float,
    out_histograms: Floats,
    out_members: Integers,
    out_leaf_of: Bytes,
    out_leaves: Floats,
    out_splits: Integers,
) -> None:
    """Fit a tree to the sample by weighted least squares, splitting the leaf that gains the most.

    ``terms`` holds each record's moment (its target times its weight) and its weight. They are
    summed in ``out_histograms[leaf, feature, bin, term]``. The outputs must come in as zeros,
    except the splits: those that the tree does not need stay as they are.
    """
    parent = lighter = 0
    for newest in range(len(out_leaves)):
        # Only the lighter child is summed. The other is what remains of the parent.
        count = 0
        for record in sample:
            out_members[count] = record
            count += out_leaf_of[record] == lighter
        _sum_by_bin(bins, terms, out_members[:count], out_histograms[newest])
        if newest:
            _share_sums(out_histograms[parent], out_histograms[newest], lighter == parent)
        for leaf in (parent, newest):
            _find_split(out_histograms[leaf], least_weight, out_leaves[leaf])
        for leaf in range(newest + 1):
            parent = leaf if out_leaves[leaf, GAIN] > out_leaves[parent, GAIN] else parent
        if newest == len(out_splits) or out_leaves[parent, GAIN] == 0:
            return
        out_splits[newest, LEAF] = parent
        for column in (FEATURE, THRESHOLD, MISSING_MOVES):
            out_splits[newest, column] = out_leaves[parent, column]
        _apply_split(bins, out_splits, newest, out_leaf_of)
        lighter = newest + 1 if out_leaves[parent, MOVED] < 0.5 else parent


@scalar
def _sum_by_bin(bins: Bytes, terms: Floats, records: Integers, histogram: Floats) -> None:
    for record in records:
        moment, weight = terms[0, record], terms[1, record]
        for feature in range(len(bins)):
            place = bins[feature, record]
            histogram[feature, place, 0] += moment
            histogram[feature, place, 1] += weight


@scalar
def _share_sums(parent: Floats, newest: Floats, parent_is_lighter: bool) -> None:
    """From the sums of both children and of the lighter one, make those of each."""
    for feature in range(parent.shape[0]):
        for place in range(parent.shape[1]):
            for term in range(2):
                cell = feature, place, term
                light, heavy = newest[cell], parent[cell] - newest[cell]
                parent[cell], newest[cell] = (light, heavy) if parent_is_lighter else (heavy, light)


@scalar
def _find_split(histogram: Floats, least_weight: float, leaf: Floats) -> None:
    """Fill in the columns of a leaf from its sums."""
    moment = weight = gain = 0.0
    for place in range(histogram.shape[1]):
        moment += histogram[0, place, 0]
        weight += histogram[0, place, 1]
    for feature in range(len(histogram) if weight >= 2 * least_weight else 0):
        # Subtraction leaves rounding errors in bins that are empty.
        has_missing = histogram[feature, MISSING, 1] > 1e-9 * weight
        for missing_moves in range(1 + has_missing):
            moment_kept = weight_kept = 0.0
            for threshold in range(missing_moves, histogram.shape[1]):
                moment_kept += histogram[feature, np.uint8(threshold), 0]
                weight_kept += histogram[feature, np.uint8(threshold), 1]
                weight_moved = weight - weight_kept
                # The gain is contrast² / spread. Comparing products saves a division for each bin.
                contrast = moment_kept * weight - moment * weight_kept
                spread = weight_kept * weight_moved * weight
                is_allowed = (weight_kept >= least_weight) & (weight_moved >= least_weight)
                if is_allowed & (contrast * contrast > gain * spread):
                    gain = contrast * contrast / spread
                    leaf[FEATURE], leaf[THRESHOLD] = feature, threshold
                    leaf[MOVED] = weight_moved / weight
                    # If the leaf has no gap to learn from, later gaps go with the majority.
                    leaf[MISSING_MOVES] = missing_moves if has_missing else leaf[MOVED] > 0.5
    leaf[MEAN], leaf[GAIN] = moment / weight if weight > 0 else 0.0, gain
