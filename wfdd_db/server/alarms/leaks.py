"""Keeping track of leaks that have outlasted their alarmed days."""

import numpy as np

from wfdd_db.maths.alarms.leaks import CONFIRMING_DAYS, follow_leak
from wfdd_db.maths.arrays import ONE_DAY
from wfdd_db.server.spi import EPOCH_DAY, as_day, packed, query, query_one, unpack

LOOK_AGAIN = 10 * CONFIRMING_DAYS * ONE_DAY  # a drop this recent may have rested on days that have since changed


def follow_leaks(rescored_from: dict[str, np.datetime64]) -> None:
    """Redo the tail of every streak that each meter's rescored days can bear on."""
    concerned = query(
        """
        SELECT meter FROM unnest($meter::text[], $since::date[]) w (meter, since)
        WHERE EXISTS (SELECT FROM wfdd_store.leak_tails t
                      WHERE t.meter = w.meter AND (still_flowing OR last_day >= since))
            OR EXISTS (SELECT FROM wfdd_store.scores s
                       WHERE s.meter = w.meter AND day >= since AND usual_quiet_flow IS NOT NULL)
        """,
        meter=list(rescored_from),
        since=[(day - LOOK_AGAIN).item() for day in rescored_from.values()],
    )
    for row in concerned:
        _follow(row["meter"], rescored_from[row["meter"]])


def _follow(meter: str, rescored_from: np.datetime64) -> None:
    stale = query(
        f"""
        DELETE FROM wfdd_store.leak_tails WHERE meter = $meter::text AND (still_flowing OR last_day >= $since::date)
        RETURNING first_day - {EPOCH_DAY} AS first_day
        """,
        meter=meter,
        since=rescored_from - LOOK_AGAIN,
    )
    leaks = query(
        f"""
        SELECT streak_start - {EPOCH_DAY} AS first_day, max(day) - {EPOCH_DAY} AS last_day,
            (array_agg(usual_quiet_flow ORDER BY day))[1] AS usual,
            percentile_cont(0.5) WITHIN GROUP (ORDER BY quiet_flow) AS leaking
        FROM wfdd_store.scores
        WHERE meter = $meter::text AND usual_quiet_flow IS NOT NULL AND streak_start = ANY ($stale::date[] || ARRAY(
            SELECT DISTINCT streak_start FROM wfdd_store.scores WHERE meter = $meter::text AND day >= $since::date))
        GROUP BY streak_start HAVING bool_or(diagnosis = 'continuous_flow') ORDER BY streak_start
        """,
        meter=meter,
        since=rescored_from - LOOK_AGAIN,
        stale=np.array([row["first_day"] for row in stale], "datetime64[D]"),
    )
    if not leaks:
        return
    row = query_one(
        f"""
        SELECT {packed(f"day - {EPOCH_DAY}", "quiet_flow")} AS nights FROM wfdd_store.scores
        WHERE meter = $meter::text AND day > $after::date AND quiet_flow IS NOT NULL
        """,
        meter=meter,
        after=as_day(leaks[0]["last_day"]),
    )
    nights = unpack(row["nights"], 2)
    for leak in leaks:
        later = nights[nights[:, 0] > leak["last_day"]]
        if tail := follow_leak(leak["last_day"], leak["usual"], leak["leaking"], *later.T):
            query(
                """
                INSERT INTO wfdd_store.leak_tails (meter, first_day, last_day, volume, still_flowing)
                VALUES ($meter::text, $first_day::date, $last_day::date, $volume::float8, $still_flowing::bool)
                """,
                meter=meter,
                first_day=as_day(leak["first_day"]),
                **vars(tail) | {"last_day": as_day(tail.last_day)},
            )
