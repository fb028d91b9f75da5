import pytest

from tests.receivers import mail_server, webhook_server


@pytest.fixture
def webhook():
    with webhook_server() as server:
        yield server


@pytest.fixture
def mail():
    with mail_server() as server:
        yield server


@pytest.fixture
def notify(db, one_platform, wfdd_db):
    """One round, as an operator."""

    def run(*arguments, succeeds=True):
        dsn = f"{db.dsn}&options=-crole%3Dwfdd_operator"
        return wfdd_db("notify", *arguments, "--once", "--dsn", dsn, succeeds=succeeds)

    return run


@pytest.fixture
def happen(db):
    """Records an alarm's event for each meter, without the weeks of readings."""

    def record(*meters, site="site", kind="opened", yearly_cost=100):
        if site not in db.column("SELECT site FROM wfdd.sites"):
            db.call("add_site", site)
        db.execute(
            """INSERT INTO wfdd_store.events (kind, site, meter, diagnosis, since, message, yearly_cost)
            SELECT %s, %s, meter, 'excess_usage', now(), 'Look at it.', %s FROM unnest(%s::text[]) meter""",
            [kind, site, yearly_cost, list(meters)],
        )

    return record
