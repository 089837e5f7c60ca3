import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components
from scipy.stats import qmc

from windkern._steps.uncertainty import sampling, sobol
from windkern._steps.uncertainty.inputs import Variable


@pytest.mark.filterwarnings("ignore:The balance properties")
@pytest.mark.parametrize(
    ("columns", "draws"),
    [(1, 1), (3, 2), (20, 512), (7, 1500), (128, 4096), (500, 8), (1, 2**20 + 1)],
)
def test_the_points_are_those_of_scipy(columns, draws):
    expected = qmc.Sobol(2 * columns, rng=np.random.default_rng(draws)).random(draws)
    points = sampling._uniform(columns, draws, "sobol", draws, 2)
    np.testing.assert_array_equal(np.hstack(points), expected)


def test_scipy_itself_draws_if_its_table_has_moved(monkeypatch):
    assert sobol.has_table(6)
    expected = sampling._uniform(3, 64, "sobol", 1, 2)
    monkeypatch.setattr(sobol, "_table", lambda: None)
    np.testing.assert_array_equal(sampling._uniform(3, 64, "sobol", 1, 2), expected)


@pytest.mark.parametrize("seed", range(5))
def test_the_groups_are_the_connected_inputs(seed):
    links = np.random.default_rng(seed).random((12, 12)) < 0.06
    correlation = np.eye(12) + 0.1 * (links | links.T)
    variables = [Variable(str(n), 0, 1, str(n), abs, (0, 1)) for n in range(12)]
    count, group = connected_components(correlation)
    groups = sampling.independent_groups(variables, correlation)
    assert list(groups.values()) == [np.flatnonzero(group == n).tolist() for n in range(count)]
