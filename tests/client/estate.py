"""Two simulated sites with a meter of every sort, and names that would break careless HTML, SQL or charts."""

import numpy as np
from psycopg.conninfo import make_conninfo

from tests.support import DAY, HOUR, START, office

DAYS = 46
CAMPUS, WORKS = "O'Brien's <i>campus</i>", "works"
CAFE = '<b>Café & "Bar"</b>'
LIBRARY = "図書館 $\\frac$ '); $__timeFrom() %s"
NOTE = "<script>console.error('ran')</script>"


def load_estate(db):
    db.call("add_site", CAMPUS, time_zone="Europe/Dublin", tariff=3.5, energy_tariff=2.0, currency="EUR")
    db.call("add_site", WORKS, time_zone="UTC", tariff=1.0, currency="CHF")

    def add(name, site, hourly, **settings):
        db.add_meter(name, site=site, **{"expected_until": START + np.size(hourly) * HOUR} | settings)
        db.write_hours(hourly, name)

    def with_extra(flow, days, hours=slice(None)):
        hourly = office(DAYS)
        hourly[days, hours] += flow
        return hourly

    leak_then_burst = [*with_extra(0.2, slice(42, None)).ravel(), *[0.22] * 7, 9, 9]
    add(CAFE, CAMPUS, leak_then_burst)
    add(LIBRARY, WORKS, with_extra(1, slice(35, 38), slice(8, 18)), method="pca")
    add("boiler", CAMPUS, with_extra(4, slice(43, None)), unit="kWh", method="threshold")
    add("misscaled", WORKS, with_extra(1e5, slice(35, 38)), method="threshold")
    add("dead", WORKS, office(9), expected_until=START + DAYS * DAY)
    add("pressure", WORKS, office(DAYS), kind="gauge", unit="bar")
    add("new", WORKS, office(3))
    db.add_meter("unwired", site=WORKS)
    db.run()
    db.call("acknowledge", CAFE, note=NOTE)


def as_reader(db, time_zone="UTC"):
    return make_conninfo(db.dsn, options=f"-c role=wfdd_reader -c TimeZone={time_zone}")
