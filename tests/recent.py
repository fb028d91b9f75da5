"""Simulated meters whose readings reach up to today, so that their alarms are news."""

from tests.support import DAY, START, TODAY, day, office


def lately(db, days):
    """An office's last `days` days, up to last midnight. Its site's weekend moves, so it is the same on any date."""
    db.call("add_site", "site", time_zone="UTC", weekend_days=[day(TODAY - days + n).isoweekday() for n in (5, 6)])
    return office(days)


def send(db, hourly, days_ago, meter="main"):
    db.write_hours(hourly, meter, first_day=TODAY - days_ago)
    db.run()


def start_leak(db, meter="main", site="site", days_ago=0):
    db.add_meter(meter, site=site, method="threshold", expected_until=START + (TODAY - days_ago) * DAY)
    hourly = office(33)
    hourly[-3:] += 1
    db.write_hours(hourly, meter, first_day=TODAY - days_ago - 33)
