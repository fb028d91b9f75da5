import numpy as np
import pandas as pd
import pytest
from process_improve.multivariate.methods import PCA, MCUVScaler
from scipy import stats

from wfdd_db.maths.stats.outliers import map_outliers
from wfdd_db.maths.stats.pca import fit_pca, q_limit, statistics


def gaussian(rows, seed):
    """Nine features that three factors drive."""
    loadings = np.random.default_rng(99).normal(size=(3, 9))
    rng = np.random.default_rng(seed)
    return 10 + rng.normal(size=(rows, 3)) @ loadings + 0.35 * rng.normal(size=(rows, 9))


def test_statistics_and_limits_agree_with_process_improve():
    training, new = gaussian(3000, 1), 1.3 * gaussian(50, 2)
    ours = fit_pca(training)
    scaler = MCUVScaler().fit(pd.DataFrame(training))
    theirs = PCA(n_components=len(ours["variances"])).fit(scaler.transform(pd.DataFrame(training)))
    expected = theirs.diagnose(scaler.transform(pd.DataFrame(new)))

    found = statistics(ours, new)
    assert found.t2 == pytest.approx(expected.hotellings_t2.to_numpy().reshape(50, -1)[:, -1], rel=1e-8)
    assert found.q == pytest.approx(np.ravel(expected.spe) ** 2, rel=1e-8)
    # Theirs has the factor (n + 1) / n for a new observation, which the paper's has not.
    assert ours["t2_limit"] * 3001 / 3000 == pytest.approx(theirs.hotellings_t2_limit(0.95), rel=1e-9)
    # Theirs is Box's approximation of the same quantile.
    assert ours["q_limit"] == pytest.approx(theirs.spe_limit(0.95) ** 2, rel=0.03)


@pytest.mark.parametrize("confidence", [0.9, 0.95, 0.99])
def test_false_alarm_rate_on_gaussian_data_matches_the_confidence(confidence):
    training = gaussian(10_000, 3)
    model = fit_pca(training[~map_outliers(training).bends_model], confidence)
    found = statistics(model, gaussian(100_000, 4))
    assert (found.t2 >= model["t2_limit"]).mean() == pytest.approx(1 - confidence, rel=0.15)
    assert (found.q >= model["q_limit"]).mean() == pytest.approx(1 - confidence, rel=0.15)


@pytest.mark.parametrize("discarded", [[0.5, 0.3, 0.1, 0.05], [1.0] + [0.02] * 60], ids=["h0 > 0", "h0 < 0"])
def test_q_limit_is_the_quantile_of_q(discarded):
    q = stats.chi2.rvs(1, size=(100_000, len(discarded)), random_state=0) @ discarded
    assert (q >= q_limit(np.array(discarded), 0.95)).mean() == pytest.approx(0.05, abs=0.008)


def test_keeps_the_fewest_components_that_hold_90_percent():
    rows = gaussian(500, 5)
    shares = np.linalg.eigvalsh(np.corrcoef(rows.T))[::-1].cumsum() / 9
    kept = len(fit_pca(rows)["variances"])
    assert shares[kept - 2] < 0.9 <= shares[kept - 1]


def test_contributions_name_the_feature_that_broke_the_pattern():
    model, rows = fit_pca(gaussian(500, 6)), gaussian(1, 7)
    rows[0, 4] += 10
    assert statistics(model, rows).q_parts.argmax() == 4


def test_a_constant_feature_gives_finite_scores_and_alarms_when_it_moves():
    rows = gaussian(200, 8)
    rows[:, 2] = 0
    model = fit_pca(rows)
    assert model["constant"].tolist() == [feature == 2 for feature in range(9)]
    assert (statistics(model, rows).q >= model["q_limit"]).mean() < 0.1
    rows[:, 2] = 1
    assert (statistics(model, rows).q >= model["q_limit"]).all()


def test_an_unknown_feature_raises_no_alarm():
    model, rows = fit_pca(gaussian(500, 9)), gaussian(500, 10)
    rows[:, 3] = np.nan
    q = statistics(model, rows).q
    assert np.isfinite(q).all()
    assert (q >= model["q_limit"]).mean() < 0.06


def test_outlier_map_drops_what_would_bend_the_model_and_keeps_the_rest():
    rows = gaussian(200, 11)
    rows[:10, 0] += 500  # enough of them to mask each other in a plain fit
    outliers = map_outliers(rows)
    assert outliers.bends_model[:10].all()
    assert outliers.bends_model[10:].sum() <= 2
    assert (outliers.score_distance[~outliers.bends_model] > outliers.score_cutoff).any()
