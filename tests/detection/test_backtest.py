"""Trying faults on a meter's own history."""

import pytest

from tests.support import office


@pytest.mark.slow
def test_backtest_reports_and_stores_nothing(db):
    db.watch(office(120))
    with db.connection.transaction():
        db.execute("SET TRANSACTION READ ONLY")
        adaptive, threshold = (
            {(row.fault, row.size): row for row in db.rows("SELECT * FROM wfdd.backtest('main', %s)", [method])}
            for method in ("adaptive", "threshold")
        )
    assert adaptive["leak", 0.1].caught > 0.9 > threshold["leak", 0.1].caught
    assert adaptive["leak", 0.5].days_to_alarm <= 2
    assert adaptive["leak", 1].extra_flow == pytest.approx(office(120).mean(), rel=0.02)
    assert adaptive["stopped", 0].caught == threshold["leak", 2].caught == 1
