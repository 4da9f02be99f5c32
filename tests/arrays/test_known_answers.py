import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import memarch as ma
from tests.memories import Built, crossed, normal, reference_case, tree, two_measures


def test_every_reference_array_is_met(shared):
    for case in json.loads((shared / "reference/arrays.json").read_text()):
        (memory, spec, repair), expect = reference_case(case), case["expect"]
        found = ma.failure_probability(memory, spec, repair=repair, rng=0)
        combined = np.hypot(found.error / found.probability, expect.get("memory_error", 0))
        tolerance = max(0.05, 3 * combined) if repair else 0.02
        assert found.status == "converged"
        assert found.probability / expect["memory"] == pytest.approx(1, abs=tolerance), case["name"]
        if "path" in expect:
            assert ma.path_failure(memory, spec).probability / expect["path"] == pytest.approx(
                1, 5e-3
            )
        if "mean" in expect:
            counts = ma.fail_counts(memory, spec)
            assert counts.mean / expect["mean"] == pytest.approx(1, rel=5e-3)
            assert counts.variance / expect["variance"] == pytest.approx(1, rel=5e-3)
            for k, value in expect.get("cdf", {}).items():
                assert counts.cdf(int(k)) == pytest.approx(value, abs=0.005)
        if "failed_sense_mean" in expect:
            groups = ma.fail_counts(memory, spec, of="sense", budget=2000)
            assert groups.mean == pytest.approx(expect["failed_sense_mean"], rel=5e-3)


@given(
    st.integers(1, 10**9),
    st.floats(3, 9),
    st.sampled_from([stats.norm(), stats.t(4), stats.expon()]),
)
def test_independent_cells_follow_the_binomial(cells, sigma, law):
    memory = Built(ma.Island("cell", count=cells, sensitivity={"v": law}))
    chance = stats.norm.sf(sigma)
    found = ma.failure_probability(memory, ma.Spec("v", max=law.isf(chance)))
    assert found.probability / stats.binom.sf(0, cells, chance) == pytest.approx(1, rel=2e-3)


@pytest.mark.parametrize("limit", [20, 1e3, 1e6])
def test_heavy_tails_add_as_their_closed_form_says(limit):
    parent = ma.Island("a", sensitivity={"v": stats.cauchy(0, 0.2)})
    memory = Built(ma.Island("b", per=parent, sensitivity={"v": stats.cauchy()}))
    found = ma.path_failure(memory, ma.Spec("v", max=limit)).probability
    assert found / stats.cauchy(0, 1.2).sf(limit) == pytest.approx(1, rel=0.006)


def test_weighted_samples_reach_their_tail():
    draws = stats.norm.ppf((np.arange(20_000) + 0.5) / 20_000) * 3
    weighted = ma.Samples(draws, weights=stats.norm.pdf(draws) / stats.norm.pdf(draws, 0, 3))
    sense = ma.Island("sense", count=64, sensitivity=normal(0.7))
    memory = Built(ma.Island("cell", count=256, per=sense, sensitivity={"v": weighted}))
    expected = ma.failure_probability(tree(64, 256, 0.7, 1), "v <= 7.5").probability
    assert ma.failure_probability(memory, "v <= 7.5").probability / expected == pytest.approx(
        1, 0.01
    )


@pytest.mark.parametrize(("banks", "die", "limit"), [(1, 0, 11), (16, 0.4, 8.5), (16, 0.4, 12)])
def test_sampling_agrees_with_quadrature_far_in_the_tail(banks, die, limit):
    """A second spec that cannot matter takes the fast route away."""
    memory = two_measures(64, 32, banks, die)
    exact = ma.failure_probability(memory, ma.Spec("v", max=limit / 1.3), rng=0)
    specs = [ma.Spec("v", max=limit / 1.3), ma.Spec("w", max=limit / 1.3 + 1.2)]
    sampled = ma.failure_probability(memory, specs, rtol=0.02, rng=0)
    other = ma.failure_probability(memory, specs[1], rng=0).probability
    assert sampled.status == "converged"
    assert exact.probability - 4 * sampled.error < sampled.probability
    assert sampled.probability < exact.probability + other + 4 * sampled.error


@pytest.mark.parametrize("repair", [None, ma.Spares("sense", 1)])
def test_a_loss_past_the_end_of_the_tables_is_a_bound(repair):
    found = ma.failure_probability(crossed(64, 16), "v <= 40", repair=repair)
    assert found.status == "bound"
    assert 1 <= found.probability / (1024 * stats.norm.sf(40 / 2.69**0.5)) * 1.001 < 1.1


def test_the_union_bound_is_loose_where_a_shared_island_dominates():
    bounds = ma.loop_flattening(tree(1, 256, 1, 1), "v <= 5")
    assert bounds.upper == pytest.approx(256 * stats.norm.sf(5 / 2**0.5))
    assert bounds.looseness == pytest.approx(256 * 2.0348e-4 / 0.022485, rel=0.01)
    assert bounds.lower < bounds.loss.probability < bounds.independent < bounds.upper
    assert "2.32 times" in str(bounds)


def test_a_count_too_large_for_its_table_still_has_the_right_quantiles():
    counts = ma.fail_counts(Built(ma.Island("cell", count=10**9, sensitivity=normal(1))), "v <= 2")
    levels = [0.01, 0.5, 0.99]
    assert counts.ppf(levels) == pytest.approx(counts.independent.ppf(levels), abs=50)


def test_yield_against_allowed_fails_is_the_binomial_without_sharing():
    counts = ma.fail_counts(tree(100, 100, 0, 1), "v <= 3.5")
    law = stats.binom(10_000, stats.norm.sf(3.5))
    assert counts.pmf(range(8)) == pytest.approx(law.pmf(range(8)), abs=1e-4)
    assert counts.more_than(5).probability == pytest.approx(law.sf(5), rel=0.005)
    assert counts.more_than(60).status == "bound"
    assert "dispersion of 1" in str(counts)


@pytest.mark.parametrize("method", ["moments", "likelihood"])
def test_negative_binomial_fits_recover_measured_counts(method):
    measured = stats.nbinom(5, 0.2).rvs(4000, random_state=0)
    one, two = (ma.fit_counts(measured, model=model, method=method) for model in ("nb1", "nb2"))
    assert (one.alpha, two.alpha) == pytest.approx((4, 0.2), rel=0.1)
    assert two.p_value > 0.01
    assert two.distribution.var() == pytest.approx(100, rel=0.1)
    assert ma.fit_counts([0, 50] * 500, method=method).p_value < 1e-6
    modelled = ma.fit_counts(ma.fail_counts(tree(1000, 100, 0.6, 0.8), "v <= 3.5"), method=method)
    assert modelled.alpha > 0
    assert modelled.distance < 0.03
    assert "NB2" in str(modelled)


def test_totals_count_each_instance_once_and_averages_each_path():
    sense = ma.Island("sense", count=4, sensitivity={"leak": stats.norm(10, 2)})
    memory = Built(ma.Island("cell", count=25, per=sense, sensitivity={"leak": stats.expon()}))
    whole, mean = ma.total(memory, "leak"), ma.total(memory, "leak", average=True)
    assert (whole.mean, whole.deviation) == pytest.approx((140, (16 + 100) ** 0.5))
    assert (mean.mean, mean.deviation) == pytest.approx((11, (1 + 0.01) ** 0.5))
    drawn = ma.sample_memories(memory, {"leak": "mean"}, dies=3000, rng=0).memory["leak"]
    assert (drawn.mean(), drawn.std()) == pytest.approx((mean.mean, mean.deviation), rel=0.04)


def test_global_variation_moves_the_memory_as_it_moves_a_path_and_local_shifts_it():
    memory, wanted = two_measures(32, 16, banks=2, die=0.5), {"v": "max", "w": "min"}
    overall = ma.sample_memories(memory, wanted, variation="global", rng=0)
    local = ma.sample_memories(memory, wanted, dies=300, variation="local", rng=0)
    assert overall.memory["v"].tolist() == overall.path["v"].tolist()
    assert np.corrcoef(*overall.memory.values())[0, 1] == pytest.approx(-0.5, abs=0.1)
    assert local.memory["v"].min() > local.path["v"].mean() + 2
    assert local.to_csv().startswith("v of the memory,w of the memory")


def test_the_worst_of_independent_paths_has_its_closed_form_and_dead_ones_lie_at_infinity():
    cells = ma.Island("cell", count=1000, sensitivity={"v": stats.norm(5, 2)}, defects=1e-5)
    worst = ma.worst_path(Built(cells), "v >= 0")
    alive = (1 - 1e-5) ** 1000
    assert worst.sf(-2) == pytest.approx(alive * stats.norm.cdf(3.5) ** 1000, rel=1e-3)
    assert worst.cdf(worst.ppf(0.3)) == pytest.approx(0.3)
    assert worst.ppf(0.005) == -np.inf
    assert np.median(worst.rvs(4000, rng=0)) == pytest.approx(worst.ppf(0.5), abs=0.05)


def test_blame_is_the_share_of_variance_for_one_path_and_shifts_to_cells_in_an_array():
    assert ma.blame(tree(1, 1, 0.6, 0.8), "v <= 5").shares["sense"] == pytest.approx(0.36, abs=0.02)
    assert ma.blame(tree(10, 10**4, 0.8, 0.6), "v <= 5").shares["sense"] < 0.58
    assert ma.blame(crossed(8, 8, defects=(0.01, 0, 0)), "v <= 12").island == "driver"


def test_a_graph_too_large_to_sample_is_refused_at_once():
    a, b, c = (ma.Island(name, count=10**4) for name in "abc")
    pairs = [
        ma.Island(f"p{n}", per=per, sensitivity=normal(1))
        for n, per in enumerate([(a, b), (b, c), (a, c)])
    ]
    memory = Built(ma.Island("cell", per=pairs, sensitivity=normal(1)))
    with pytest.raises(ma.InputError, match="no fast route"):
        ma.failure_probability(memory, "v <= 18")
    assert ma.loop_flattening(memory, "v <= 18").loss is None
    sides = [ma.Island(f"s{n}", count=2, sensitivity=normal(0.1)) for n in range(30)]
    with pytest.raises(ma.InputError, match="too many to sum"):
        ma.loop_flattening(Built(ma.Island("cell", per=sides, sensitivity=normal(1))), "v <= 9")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m: ma.fail_counts(m, "v <= 1", of="cel"), "Did you mean 'cell'"),
        (lambda m: ma.worst_path(m, "0 < v < 1"), "one one-sided spec"),
        (lambda m: ma.path_failure(m, "vv <= 1"), "Did you mean 'v'"),
        (lambda m: ma.failure_probability(m), "not characterized"),
        (lambda m: ma.failure_probability(m, "v <= 1", rtol=0), "rtol"),
        (lambda m: ma.failure_probability(m, "v <= 1", rng="a"), "rng"),
        (lambda m: ma.sample_memories(m, {"v": "worst"}), "'max', 'min' or 'mean'"),
        (lambda m: ma.fit_counts([1.5, 2]), "whole numbers"),
        (
            lambda m: ma.failure_probability(
                m, "v <= 1", position=ma.Position(measure="v", rows="sense", columns="cell")
            ),
            "do not cross",
        ),
    ],
)
def test_bad_requests_name_their_cause(call, message):
    with pytest.raises(ma.InputError, match=message):
        call(tree(2, 2, 1, 1))
