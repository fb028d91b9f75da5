"""wfdd-db model export."""

import joblib
import numpy as np
import pytest
from psycopg.conninfo import make_conninfo
from sklearn.decomposition import PCA
from sklearn.multiclass import OutputCodeClassifier
from sklearn.preprocessing import StandardScaler

from tests.sensors import add_monitor, pressures, readings_of, write
from tests.support import as_days, office
from wfdd_db.maths.days.features import FEATURES
from wfdd_db.maths.detection import pca
from wfdd_db.maths.models.estimators import as_classifier
from wfdd_db.maths.stats.svm import classify


@pytest.fixture
def export(db, wfdd_db, tmp_path):
    """As an operator."""
    path = tmp_path / "model.joblib"

    def run(*arguments, succeeds=True):
        dsn = make_conninfo(db.dsn, options="-c role=wfdd_operator")
        said = wfdd_db("model", "export", *arguments, "-o", path, "--dsn", dsn, succeeds=succeeds).stderr
        if not succeeds:
            return said
        assert b"wfdd_db" not in path.read_bytes()
        return joblib.load(path)

    return run


@pytest.mark.parametrize("method", ["pca", "adaptive"])
def test_estimators_reproduce_the_stored_statistics_and_names(db, export, method):
    hourly = office(80)
    hourly[42:46] += 0.3
    hourly[63:66, 8:18] += 1
    hourly[70, 18:21] = hourly[72] = np.nan
    db.watch(hourly, method=method)
    model = export("main")
    scaler, components, svm, days = (model[name] for name in ("scaler", "pca", "svm", "days"))
    assert (type(scaler), type(components), type(svm)) == (StandardScaler, PCA, OutputCodeClassifier)
    assert len(model["pca_feature_names"]) == scaler.n_features_in_
    assert len(model["svm_feature_names"]) == svm.n_features_in_

    stored = db.rows("SELECT * FROM wfdd.daily_scores WHERE t2 IS NOT NULL ORDER BY day")
    assert days["day"].tolist() == [row.day for row in stored]
    scaled = scaler.transform(days["pca_inputs"])
    scores = components.transform(scaled)
    assert (scores**2 / components.explained_variance_).sum(axis=1) == pytest.approx([row.t2 for row in stored])
    assert ((scaled - components.inverse_transform(scores)) ** 2).sum(axis=1) == pytest.approx(
        [row.q for row in stored]
    )
    assert {(row.t2_limit, row.q_limit) for row in stored} == {(model["t2_limit"], model["q_limit"])}

    assert days["diagnosis"].tolist() == [row.diagnosis for row in stored]
    faults = np.isin(days["diagnosis"], ["continuous_flow", "excess_usage"])
    assert set(days["diagnosis"][faults]) == {"continuous_flow", "excess_usage"}
    assert svm.predict(days["svm_inputs"]).tolist() == days["svm_diagnosis"].tolist()
    # The default method names daytime use by its own test.
    by_svm = faults if method == "pca" else days["diagnosis"] == "continuous_flow"
    assert days["svm_diagnosis"][by_svm].tolist() == days["diagnosis"][by_svm].tolist()


def test_exported_svm_agrees_with_the_stored_one_anywhere():
    svm = pca.fit(as_days(office(28))).model["svm"]
    rows = np.random.default_rng(0).normal(0, 2, (2000, len(FEATURES)))
    assert (as_classifier(svm, 3).predict(rows) == classify(svm, rows)).all()


def test_any_version_is_exported_and_threshold_and_monitors_give_their_parameters(db, export):
    db.watch(office(30), method="pca")
    db.call("train", "main", method="threshold")
    add_monitor(db, method="control_chart")
    write(db, readings_of(pressures(100)))
    db.call("train_monitor", "node")
    assert export("main", "--version", 1)["pca_feature_names"] == list(FEATURES)
    threshold, chart = export("main"), export("node")
    assert (threshold["version"], threshold["method"], "svm" in threshold) == (2, "threshold", False)
    assert threshold["parameters"]["mean"] == pytest.approx(office(30).sum(axis=1).mean())
    assert chart["parameters"]["mean"] == pytest.approx(pressures(100).mean(axis=0))


def test_what_cannot_be_exported_gets_a_cause_and_a_cure(db, export):
    db.watch(office(3))
    assert '"wfdd-db meters" lists' in export("mian", succeeds=False)
    assert 'no model in force\n"wfdd-db meters"' in export("main", succeeds=False)
    assert "no model of version 4" in export("main", "--version", 4, succeeds=False)
