"""The stored alarms, which `sql/alarms/reconciling.sql` keeps in line with what the stages find."""

import numpy as np

from wfdd_db.server.spi import query


def reconcile(changed_from: dict[str, np.datetime64], *families: str) -> None:
    """For meters or monitors whose findings may have changed from those days on. NaT is for all days."""
    query(
        """
        SELECT wfdd_internal.reconcile(array_agg(subject), array_agg(coalesce(first, '-infinity')), $families::text[])
        FROM unnest($subject::text[], $first::date[]) changed (subject, first)
        """,
        subject=list(changed_from),
        first=np.array(list(changed_from.values()), "datetime64[D]"),
        families=list(families),
    )


def lately_alarmed(changed_from: dict[str, np.datetime64]) -> set[str]:
    """The meters with an alarm that a change from their day on can have touched."""
    rows = query(
        """
        SELECT meter FROM unnest($meter::text[], $first::date[]) changed (meter, first)
        WHERE EXISTS (
            SELECT FROM wfdd_store.alarms a WHERE a.meter = changed.meter
                AND (coalesce(ended_on >= first, true) OR is_withdrawn AND ended_on >= first - 10 OR family = 'scale'))
        """,
        meter=list(changed_from),
        first=np.array(list(changed_from.values()), "datetime64[D]"),
    )
    return {row["meter"] for row in rows}
