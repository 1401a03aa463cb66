from itertools import combinations

import numpy as np
import pytest

from ccm_planning._validate.separation import closest_encounter


@pytest.mark.parametrize("seed", range(20))
def test_the_closest_encounter_is_that_of_a_fine_search_over_all_pairs(seed):
    random = np.random.default_rng(seed)
    count, times, fine = 2 + seed, np.arange(8.0), np.linspace(0, 7, 7001)
    paths = random.uniform(-9, 9, (1, count, 3)) + random.normal(size=(8, count, 3)).cumsum(axis=0)
    radii = random.uniform(0, 0.5, count)
    places = np.apply_along_axis(lambda values: np.interp(fine, times, values), 0, paths)
    gaps = {
        (a, b): np.linalg.norm(places[:, a] - places[:, b], axis=1) - radii[a] - radii[b]
        for a, b in combinations(range(count), 2)
    }
    pair = min(gaps, key=lambda pair: gaps[pair].min())
    found = closest_encounter(times, paths, radii)
    assert (found.first, found.second) == pair
    assert (found.gap, found.time) == pytest.approx(
        (gaps[pair].min(), fine[gaps[pair].argmin()]), abs=2e-3
    )
