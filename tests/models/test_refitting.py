"""Stored bytes that are no model: they run nothing, and the model comes back from its training data."""

import pickle
from io import BytesIO

import numpy as np
import pytest

from tests.releases import Marker
from tests.sensors import populate, pressures, readings_of, write
from tests.support import office


def test_pickles_run_nothing_and_the_refitted_models_score_the_same(own_db, server):
    populate(own_db)
    own_db.write_hours(office(1) + 0.2, first_day=50)
    write(own_db, readings_of(pressures(410))[1600:])
    own_db.run()
    before, marker = own_db.views(), Marker(server.home / "unpickled model")
    own_db.execute(
        """
        UPDATE wfdd_store.models SET libraries = libraries || '{"scikit-learn": "0.24"}', model = %s
        WHERE model_id IN (SELECT model_id FROM wfdd_store.deployed)
        """,
        [marker.pickled],
    )
    own_db.execute("SELECT wfdd_internal.rescore(subject) FROM wfdd_store.deployed")
    own_db.run()
    assert own_db.views() == before
    assert not marker.path.exists()


@pytest.mark.parametrize("wrapped", [False, True])
def test_pickle_in_the_training_data_runs_nothing(db, server, wrapped):
    db.watch(office(30), method="threshold")
    marker, archive = Marker(server.home / "unpickled training data"), BytesIO()
    np.savez(archive, date=np.array([marker]))
    planted = archive.getvalue() if wrapped else marker.pickled
    db.execute("UPDATE wfdd_store.models SET model = '', training_data = %s", [planted])
    db.call("deploy", "main", version=1)
    db.execute("CALL wfdd.run()")
    assert db.value("SELECT state FROM wfdd.meters") == "failing"
    assert not marker.path.exists()


def test_marker_does_run_when_it_is_unpickled(tmp_path):
    marker = Marker(tmp_path / "unpickled")
    pickle.loads(marker.pickled)
    assert marker.path.exists()
