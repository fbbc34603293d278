"""The algebra of `Terms` against the same arithmetic on numbers, and its refusal of wrong indices."""

import math
import pickle
from itertools import pairwise

import numpy as np
import pytest

from ucgp import ModelError
from ucgp.algebra import segments
from ucgp.algebra.expansion import whole_powers
from ucgp.algebra.symbols import Input, SymbolTable
from ucgp.algebra.terms import Terms

ATOMS, SIZE = 4, 5
POINT = np.array([0.7, 1.3, 1.1, 0.9])
# Terms in a sum and factors in a term; the greater ones take the paths for long sums and long terms.
LENGTHS = [(0, 0), (1, 2), (4, 3), (90, 2), (2, 80)]


def random_terms(rng, most_terms, most_factors, least_terms=0):
    starts = np.r_[0, rng.integers(least_terms, max(most_terms, least_terms) + 1, SIZE).cumsum()]
    offsets = np.r_[0, rng.integers(0, most_factors + 1, starts[-1]).cumsum()]
    return Terms(
        starts,
        rng.choice([-2, -1, 0, 0.5, 1, 3], starts[-1]),
        offsets,
        rng.integers(0, ATOMS, offsets[-1]),
        rng.choice([-1, -0.3, 0, 0.1, 0.2, 1], offsets[-1]),
    )


def pieces(values, cuts):
    return [values[first:end] for first, end in pairwise(cuts)]


def term_values(terms):
    return terms.coefficients * list(
        map(math.prod, pieces(POINT[terms.atoms] ** terms.powers, terms.offsets))
    )


def values(terms):
    return np.array(list(map(math.fsum, pieces(term_values(terms), terms.starts))))


def assert_values(terms, expected):
    np.testing.assert_allclose(values(terms), expected, rtol=1e-10, atol=1e-10)


@pytest.fixture(params=[(seed, *lengths) for seed in range(4) for lengths in LENGTHS], ids=str)
def case(request):
    rng = np.random.default_rng(request.param)
    return rng, random_terms(rng, *request.param[1:]), random_terms(rng, *request.param[1:])


def test_arithmetic(case):
    rng, a, b = case
    assert_values(a + b, values(a) + values(b))
    assert_values(a - b, values(a) - values(b))
    assert_values(a * b, values(a) * values(b))
    assert_values(a.scaled(numbers := rng.normal(size=SIZE)), values(a) * numbers)
    assert_values(pickle.loads(pickle.dumps(a)), values(a))


def test_simplifying_keeps_the_value_and_leaves_no_like_terms(case):
    _, a, b = case
    simple = a.simplified()
    assert_values(simple, values(a))
    factors = pieces(list(zip(simple.atoms, simple.powers.round(9), strict=True)), simple.offsets)
    assert all(len(set(map(tuple, own))) == len(own) for own in pieces(factors, simple.starts))
    assert all((np.diff(atoms) > 0).all() for atoms in pieces(simple.atoms, simple.offsets))
    assert simple.coefficients.all() and simple.powers.all()
    assert (a * b - b * a).simplified().n_terms == 0


def test_selections(case):
    rng, a, b = case
    chosen, kept = rng.integers(0, SIZE, 9), rng.random(a.n_terms) < 0.5
    assert_values(a.take(chosen), values(a)[chosen])
    assert_values(Terms.joined([a, b, a]), np.r_[values(a), values(b), values(a)])
    assert_values(a.patched([1, 3], b.take([0, 4])), np.r_[values(a), values(b)][[0, 5, 2, 9, 4]])
    assert_values(a.keep_terms(kept), list(map(sum, pieces(term_values(a) * kept, a.starts))))
    targets = rng.integers(0, 3, a.n_terms)
    assert_values(a.regrouped(targets, 3), np.bincount(targets, term_values(a), 3))


def test_collecting_factors_out(case):
    a = case[1].with_atoms_combined()
    pattern, multipliers = a.collected(a.atoms < 2)
    assert (pattern.atoms < 2).all() and (multipliers.atoms >= 2).all()
    assert_values(pattern.with_coefficients(values(multipliers)), values(a))


@pytest.mark.parametrize("seed", range(10))
def test_powers_products_and_substitution(seed):
    rng = np.random.default_rng(seed)
    single, sums = random_terms(rng, 1, 3, least_terms=1), random_terms(rng, 3, 2)
    single = single.with_coefficients(rng.uniform(0.5, 2, SIZE))
    assert_values(single.raised(exponents := rng.normal(size=SIZE)), values(single) ** exponents)
    assert_values(single.products([0, 2, 2, 5]), [values(single)[:2].prod(), 1, values(single)[2:].prod()])
    assert_values(whole_powers(sums, powers := rng.integers(1, 6, SIZE) * 1.0), values(sums) ** powers)
    marked = single * Terms.of_atoms(np.full(SIZE, ATOMS))
    assert_values(
        marked.substituted(np.flatnonzero(marked.atoms == ATOMS), sums), values(single) * values(sums)
    )


def test_what_cancels_in_decimals_is_gone():
    x = Terms.of_atoms([0])
    assert (x.scaled([0.1]) + x.scaled([0.2]) - x.scaled([0.3])).simplified().n_terms == 0
    assert (x.raised([0.1]) * x.raised([0.2]) - x.raised([0.3])).simplified().n_terms == 0
    assert (x.scaled([1 + 1e-13]) - x).simplified().n_terms == 1


def test_a_product_that_is_too_large_is_refused():
    long = Terms.of_range(0, 1001).with_starts([0, 1001])
    with pytest.raises(ModelError, match="1,000,000 terms"):
        long * long


@pytest.mark.parametrize("seed", range(5))
def test_segments_against_numpy(seed):
    rng = np.random.default_rng(seed)
    counts, groups, numbers = rng.integers(0, 4, 9), rng.integers(0, 6, 30), rng.normal(size=30)
    starts = segments.starts_of(counts)
    np.testing.assert_array_equal(segments.lengths_of(starts), counts)
    np.testing.assert_array_equal(segments.owners_of(starts), np.arange(9).repeat(counts))
    np.testing.assert_array_equal(
        segments.count_in(groups, numbers > 0, 7), np.bincount(groups, numbers > 0, 7)
    )
    least, greatest = segments.extremes(groups, numbers, 7)
    assert list(least) == [numbers[groups == group].min(initial=np.inf) for group in range(7)]
    assert list(greatest) == [numbers[groups == group].max(initial=-np.inf) for group in range(7)]
    firsts, places = segments.distinct(groups)
    np.testing.assert_array_equal(firsts, np.sort(np.unique(groups, return_index=True)[1]))
    np.testing.assert_array_equal(groups[firsts][places], groups)
    assert [(group, list(items)) for group, items in segments.members(groups)] == [
        (group, list(np.flatnonzero(groups == group))) for group in np.unique(groups)
    ]


THREE = Terms.of_range(0, 3)
WRONG = {
    "starts past the end": lambda: Terms([0, 2], [1.0], [0, 0], [], []),
    "starts that fall": lambda: Terms([0, 2, 1], [1.0], [0, 0], [], []),
    "no starts": lambda: Terms([], [], [0], [], []),
    "too few offsets": lambda: Terms([0, 1], [1.0], [0], [], []),
    "too few powers": lambda: Terms([0, 1], [1.0], [0, 1], [0], []),
    "an element past the end": lambda: THREE.take([3]),
    "a negative element": lambda: THREE.take([-1]),
    "a term past the end": lambda: THREE.pick_terms([7], [0, 1]),
    "a cut past the end": lambda: THREE.products([0, 4]),
    "a group past the end": lambda: THREE.regrouped([0, 1, 2], 2),
    "a negative size": lambda: THREE.take([]).regrouped([], -1),
    "a negative count": lambda: Terms.of_range(0, -1),
    "a patch of another size": lambda: THREE.patched([0], THREE),
    "a sum of two sizes": lambda: THREE + THREE.take([0]),
    "a product of two sizes": lambda: THREE * THREE.take([0]),
    "a part that is None": lambda: Terms.joined([THREE, None]),
    "too few flags for terms": lambda: THREE.keep_terms([True]),
    "too few flags for factors": lambda: THREE.collected([True]),
    "too few scales": lambda: THREE.scaled([1.0]),
    "too few exponents": lambda: THREE.raised([1.0]),
    "a factor past the end": lambda: THREE.substituted([5], THREE.take([0])),
    "a count in no group": lambda: segments.count_in([3], [True], 3),
    "an extreme in no group": lambda: segments.extremes([-1], [0.0], 3),
    "no cuts": lambda: segments.lengths_of([]),
    "keys of two lengths": lambda: segments.distinct([1, 2], [1]),
    "an atom of no table": lambda: SymbolTable([]).places([0]),
    "an atom of no symbol": lambda: SymbolTable([a := Input("a", np.ones(2)).numbered()]).label(a.first + 2),
}


@pytest.mark.parametrize("name", WRONG)
def test_wrong_indices_are_refused(name):
    with pytest.raises((ValueError, LookupError, TypeError)):
        WRONG[name]()
