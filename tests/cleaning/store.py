"""Keeping hours and verdicts as the server does: after each change, it redoes as little as it may."""

import numpy as np

from wfdd_db.maths.cleaning.calm import calm_look_back, clean_after_calm, has_never_moved, is_calm
from wfdd_db.maths.cleaning.hourly import to_hours
from wfdd_db.maths.cleaning.precedents import PRECEDENT_AGE
from wfdd_db.maths.cleaning.reach import LEAP_REASONS, clean_after_change
from wfdd_db.maths.cleaning.rules import clean
from wfdd_db.maths.clock import DAY


class Store:
    def __init__(self, readings, meter):
        self.readings, self.meter = readings, meter
        self.is_there = np.zeros(len(readings), bool)
        self.hours, self.set_aside, self.step = np.zeros((0, 5)), [], None
        self.last_reading, self.calm_until, self.short_cuts = np.inf, np.inf, 0

    def change(self, rows, is_there=True):
        self.is_there[rows] = is_there
        there, changed_at = self.readings[self.is_there], self.readings.time[rows].min()
        changed_at = min(changed_at, self.last_reading + 0.001)
        self.last_reading = there.time.max(initial=-np.inf)
        follows_calm, self.calm_until = changed_at > self.calm_until, np.inf
        if follows_calm:
            recent = there[there.time >= changed_at - calm_look_back(self.step)]
            if settled := clean_after_calm(recent, self.meter, changed_at):
                self.calm_until, self.short_cuts = there.time[-1], self.short_cuts + 1
                return self._redo(recent, *settled)
        listed = (time for time, reason in self.set_aside if reason in LEAP_REASONS)
        listed_from = min((time for time in listed if time >= changed_at - PRECEDENT_AGE), default=np.inf)
        for days in (3.5, 14, 42, 140):
            recent = there[there.time >= changed_at - days * DAY]
            if settled := clean_after_change(recent, self.meter, changed_at, listed_from):
                self.calm_until = there.time[-1] if is_calm(recent, settled[1], self.meter) else np.inf
                return self._redo(recent, *settled)
        cleaned = clean(there, self.meter)
        self.calm_until = there.time[-1] if has_never_moved(cleaned) else np.inf
        return self._redo(there, -np.inf, cleaned)

    def _redo(self, readings, since, cleaned):
        flows, self.redone_from = to_hours(cleaned.spans, self.meter.zone), since
        hours = np.column_stack([flows.start, flows.volume, flows.gap_volume, flows.known_hours, flows.pace])
        self.hours = np.vstack([self.hours[self.hours[:, 0] < since], hours[flows.start >= since]])
        listed = (cleaned.reasons != "") & (readings.time >= since)
        self.set_aside = [found for found in self.set_aside if found[0] < since]
        self.set_aside += zip(readings.time[listed], cleaned.reasons[listed], strict=True)
        self.step = cleaned.spans.step[-1] if len(cleaned.spans) else None

    def assert_is_as_if_cleaned_whole(self):
        whole = Store(self.readings, self.meter)
        whole.change(self.is_there)
        assert np.array_equal(self.hours, whole.hours)
        assert (self.set_aside, self.step) == (whole.set_aside, whole.step)
