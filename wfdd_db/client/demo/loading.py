"""Loading the simulated campus year into a database."""

from datetime import datetime, timezone

from wfdd_db.client.database import Connection
from wfdd_db.client.demo.simulation import ZONE, simulate_campus

SITE = "campus"
METER = "engineering"


def load_demo(db: Connection) -> None:
    seconds, register = simulate_campus()
    times = [datetime.fromtimestamp(second, timezone.utc) for second in seconds]
    with db.transaction():
        db.execute("SELECT wfdd.add_site(%s, time_zone => %s, tariff => 3.5, currency => 'EUR')", [SITE, ZONE])
        db.execute(
            "SELECT wfdd.add_meter(%s, site => %s, kind => 'counter', unit => 'L', expected_until => %s)",
            [METER, SITE, times[-1]],
        )
        with db.cursor().copy("COPY wfdd.readings (meter, ts, value) FROM STDIN") as copy:
            for time, value in zip(times, register.tolist(), strict=True):
                copy.write_row((METER, time, value))
