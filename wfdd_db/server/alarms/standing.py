"""Finding and storing base flows and standing flows, once a batch's scores are stored."""

from itertools import compress

import numpy as np

from wfdd_db.maths.alarms.standing import Change, KnownFaults, Supplies
from wfdd_db.maths.arrays import slices_of
from wfdd_db.maths.days.features import Days
from wfdd_db.server.alarms.lasting import rewind, store_lasting_days
from wfdd_db.server.spi import packed, query, query_one, unpack


def replace_standing_flows(first_days: dict[str, np.datetime64], water: dict[str, Days]) -> None:
    """From each meter's day on, or for all its days if that is NaT. `water` has the days of those that measure it."""
    newest = rewind("standing", first_days)
    if not water:
        _forget_base_flows({*first_days})
        return
    spans = slices_of(map(len, water.values()))
    changes = [
        Change(span, span.start + np.count_nonzero(days.date < first_days[meter]), newest.get(meter))
        for (meter, days), span in zip(water.items(), spans, strict=True)
    ]
    days = Days.joined(list(water.values()))
    supplies = Supplies(days, _known_faults(list(water), days, spans), changes)
    store_lasting_days("standing", dict(zip(water, supplies.standing_flows(), strict=True)))
    current = supplies.current_base_flows()
    _forget_base_flows({*first_days} - {*compress(water, np.isfinite(current.flow))})
    query(
        """
        INSERT INTO wfdd_store.base_flows (meter, as_of, days, flow, least_flow, mean_flow)
        SELECT * FROM unnest($meter::text[], $as_of::date[], $days::int[], $flow::float8[], $least_flow::float8[],
            $mean_flow::float8[]) found (meter, as_of, days, flow, least_flow, mean_flow)
        WHERE flow IS NOT NULL
        ON CONFLICT (meter) DO UPDATE SET as_of = excluded.as_of, days = excluded.days, flow = excluded.flow,
            least_flow = excluded.least_flow, mean_flow = excluded.mean_flow
        """,
        meter=list(water),
        as_of=days.date[[span.stop - 1 for span in spans]],
        **{name: getattr(current, name) for name in ("days", "flow", "least_flow", "mean_flow")},
    )


def _forget_base_flows(meters: set[str]) -> None:
    if meters:
        query("DELETE FROM wfdd_store.base_flows WHERE meter = ANY ($meters::text[])", meters=list(meters))


def _known_faults(meters: list[str], days: Days, spans: list[slice]) -> KnownFaults:
    """Only what was found on the day itself, so that no later day changes an earlier one's standing flow."""
    figures = packed("w.start + (day - w.first)", "steady_flow", "volume", "hides_floor::int", "is_misread::int")
    row = query_one(
        f"""
        SELECT {figures} AS days
        FROM unnest($meter::text[], $start::int[], $first::date[], $last::date[]) w (meter, start, first, last),
        LATERAL (
            SELECT day, 0 AS steady_flow, volume, from_hour IS NULL AS hides_floor,
                false AS is_misread
            FROM wfdd_store.fault_days
            WHERE meter = w.meter AND found_on BETWEEN w.first AND w.last AND found_on = day
            UNION ALL
            SELECT day, 0, 0, true, false FROM wfdd_store.scores s  -- a flow that is followed, though unseen that day
            WHERE meter = w.meter AND day BETWEEN w.first AND w.last AND running_faults IS NOT NULL AND EXISTS (
                SELECT FROM wfdd_store.fault_days f
                WHERE f.meter = w.meter AND f.found_on = ANY (s.running_faults) AND f.opened_on = f.found_on
                    AND from_hour IS NULL)
            UNION ALL
            SELECT day, greatest(coalesce(leak_volume, excess_volume), 0) / 24, greatest(excess_volume, leak_volume, 0),
                false, coalesce(symptom NOT IN ('missing', 'patchy', 'flat'), false)
            FROM wfdd_store.scores WHERE meter = w.meter AND day BETWEEN w.first AND w.last AND streak_start IS NOT NULL
            UNION ALL
            SELECT w.first + later, 0, 0, false, true FROM wfdd_store.misscaled_days x,
                generate_series(greatest(lower(days) - w.first, 0), least(upper(days) - 1, w.last) - w.first) later
            WHERE x.meter = w.meter
            OFFSET 0) alarmed
        """,
        meter=meters,
        start=[span.start for span in spans],
        first=days.date[[span.start for span in spans]],
        last=days.date[[span.stop - 1 for span in spans]],
    )
    place, *columns = unpack(row["days"], 5).T
    totals = (np.bincount(place.astype(int), column, len(days)).astype(float) for column in columns)
    steady_flow, volume, hides_floor, is_misread = totals
    return KnownFaults(steady_flow, volume, hides_floor > 0, is_misread > 0)
