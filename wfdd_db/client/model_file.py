"""A model that the server has exported, as a joblib file that needs nothing of wfdd to open."""

from pathlib import Path
from typing import Any

import joblib
import numpy as np
import sklearn

from wfdd_db.client.errors import UserError
from wfdd_db.maths.models.encoding import NotAModel, decode_model
from wfdd_db.maths.models.estimators import as_classifier, as_pca, as_scaler
from wfdd_db.maths.stats.svm import classify


def write_model_file(exported: bytes, path: Path) -> dict[str, Any]:
    """Returns what it wrote. The estimators are built here, so they suit this machine's scikit-learn."""
    try:
        contents = decode_model(exported)
    except NotAModel as error:
        raise UserError(
            f"The server's model cannot be read: {error}.", "Use the server's release of wfdd-db."
        ) from error
    if "days" in contents:
        contents |= _estimators(contents)
    joblib.dump(contents, path)
    return contents


def _estimators(contents: dict[str, Any]) -> dict[str, Any]:
    pca, svm, days = contents["parameters"]["pca"], contents["parameters"]["svm"], contents["days"]
    machine = as_classifier(svm, contents["summary"].get("svm_c", 1.0))
    # Building it sets private attributes, which any release of scikit-learn may change.
    if (machine.predict(svm["supports"]) != classify(svm, svm["supports"])).any():
        raise UserError(
            f"With scikit-learn {sklearn.__version__}, the exported SVM would not give the stored one's answers.",
            'Install the version that "wfdd-db doctor" shows for the server, or a newer wfdd-db.',
        )
    names = {column: np.array(days[column], str) for column in ("diagnosis", "svm_diagnosis")}
    return {
        "scaler": as_scaler(pca),
        "pca": as_pca(pca),
        "svm": machine,
        "t2_limit": pca["t2_limit"],
        "q_limit": pca["q_limit"],
        "days": days | names | {"day": days["day"].astype("datetime64[D]")},
    }
