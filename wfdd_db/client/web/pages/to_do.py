"""The first page: what to do now, and whether the readings behind that are fresh."""

from dataclasses import replace
from typing import Any

from flask import Blueprint, g, render_template, request

from wfdd_db.client.report.totals import Totals
from wfdd_db.client.selection import AT_SITE
from wfdd_db.client.web import context
from wfdd_db.client.web.listed_alarms import ListedAlarm, in_full
from wfdd_db.client.web.listing import Page, chosen_site, paged, searched, site_names

pages = Blueprint("to_do", __name__)


def note_stale_sites() -> None:
    """For the banner that every page has."""
    if "visit" in g:
        g.stale_sites = context.rows(
            """
            SELECT site, scored_at AT TIME ZONE time_zone AS scored_at FROM wfdd.sites
            WHERE is_stale ORDER BY scored_at NULLS FIRST, site
            """
        )


@pages.get("/")
def show() -> str:
    site = chosen_site()
    sums = context.rows(
        f"""
        SELECT priority = 'low' AS is_low, count(*) FILTER (WHERE is_lead) AS incidents, sum(yearly_cost) AS cost,
            coalesce(sum(yearly_volume) FILTER (WHERE medium = 'water'), 0) AS water, coalesce(currency, '') AS currency
        FROM wfdd.alarm_ranks WHERE {AT_SITE} GROUP BY is_low, currency
        """,
        site=site,
    )
    return render_template(
        "to_do.html",
        sites=site_names(),
        feed=_feed(site),
        has_unknown_meters=context.may().sees_unknown_meters
        and bool(context.rows("SELECT meter FROM wfdd.unknown_meters LIMIT 1")),
        warnings=_warnings(site),
        alarms=_incidents(site, only_low="low" in request.args),
        pressing=sum(part.incidents for part in sums if not part.is_low),
        low=sum(part.incidents for part in sums if part.is_low),
        if_left=Totals.of((part.water, "m3", part.cost, part.currency) for part in sums if not part.is_low),
    )


def _feed(site: str | None) -> Any:
    counts = ("meters", "trained", "untrained", "silent", "failing")
    return context.rows(
        f"""
        SELECT {", ".join(f"coalesce(sum({name}), 0)::integer AS {name}" for name in counts)},
            max(last_reading AT TIME ZONE time_zone) AS last_reading,
            max(last_reading) < now() - interval '1 day' AS is_old
        FROM wfdd.feeds JOIN wfdd.sites USING (site) WHERE {AT_SITE}
        """,
        site=site,
    )[0]


def _warnings(site: str | None) -> Page[Any]:
    return paged(
        f"""
        SELECT meter, kind, since AT TIME ZONE time_zone AS since, explanation, flow - expected_flow AS extra_flow
        FROM wfdd.early_warnings JOIN wfdd.sites USING (site)
        WHERE NOT is_hushed AND {AT_SITE} AND {searched("meter", "site")}
        """,
        "kind = 'burst' DESC, extra_flow DESC, meter",
        "warnings",
        site=site,
    )


def _incidents(site: str | None, only_low: bool) -> Page[ListedAlarm]:
    """Each with the whole incident's yearly cost. A search also finds an alarm that does not lead its incident."""
    ranks = paged(
        f"""
        SELECT * FROM (
            SELECT rank, site, meter, monitor, alarm_id, is_lead, priority,
                sum(yearly_cost) OVER job AS yearly_cost, sum(yearly_volume) OVER job AS yearly_volume
            FROM wfdd.alarm_ranks WINDOW job AS (PARTITION BY incident_id, priority = 'low')) ranks
        WHERE {AT_SITE} AND {searched("meter", "monitor", "site")}
            AND (%(search)s <> '' OR is_lead AND (priority = 'low') = %(only_low)s)
        """,
        "rank",
        site=site,
        only_low=only_low,
    )
    page = in_full(ranks)
    jobs = [
        replace(alarm, yearly_cost=rank.yearly_cost, yearly_volume=rank.yearly_volume) if rank.is_lead else alarm
        for alarm, rank in zip(page.items, ranks.items, strict=True)
    ]
    return replace(page, items=jobs)
