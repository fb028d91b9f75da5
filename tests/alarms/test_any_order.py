"""Late readings, answers, undoings, settings and runs, in any order, on a simulated parent and its sub-meter."""

import numpy as np
import pytest
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule, run_state_machine_as_test

from tests.recent import DAYS, Lately
from tests.support import add_flow, office

KNOWN = 32  # days, before anything happens
ANSWERS = {
    "acknowledge": {},
    "resolve": {},
    "accept_level": {},
    "relabel": {"diagnosis": "routine"},
}


def building():
    """The meters' readings, and the water in them that is a fault's."""
    faults = np.zeros((DAYS, 24))
    faults[29:43] += 0.3
    faults[36:43] += 0.4
    add_flow(faults, 24 * 46 + 10, 40, 0.5)
    gym, between = office(DAYS, night=0) + faults, 0.15
    return {"main": gym + office(DAYS, 1, night=0) + between, "gym": gym}, faults + between


class Manager(RuleBasedStateMachine):
    def __init__(self, db):
        super().__init__()
        db.empty()
        self.db, (self.meters, self.faults) = db, building()
        self.site = Lately(db, **self.meters).send_until(KNOWN)
        self.held_back, self.seen, self.reviews, self.has_run = [], set(), {}, True

    @precondition(lambda self: self.site.sent < DAYS)
    @rule(days=st.integers(1, 5), late=st.sampled_from([None, None, "main", "gym"]))
    def days_pass(self, days, late):
        first, self.site.sent = self.site.sent, min(self.site.sent + days, DAYS)
        self.db.execute("UPDATE wfdd_store.meters SET expected_until = %s", [self.site.at(self.site.sent)])
        for meter, hourly in self.meters.items():
            part = hourly[first : self.site.sent], meter, self.site.first + first
            if meter == late:
                self.held_back.append(part)
            else:
                self.db.write_hours(*part)
        self.run()

    @precondition(lambda self: self.held_back)
    @rule()
    def late_readings_come(self):
        self.db.write_hours(*self.held_back.pop(0))
        self.run()

    @rule(function=st.sampled_from(list(ANSWERS)), choice=st.integers(0, 5))
    def answer(self, function, choice):
        fits = {"accept_level": "can_be_accepted", "relabel": "can_be_relabelled"}.get(function, "true")
        if alarms := self.db.rows(
            f"SELECT * FROM wfdd.all_alarms WHERE is_open AND {fits} ORDER BY first_day, alarm_id"
        ):
            alarm = alarms[choice % len(alarms)]
            given = ANSWERS[function] | ({"mended_at": self.site.at(self.site.sent)} if function == "resolve" else {})
            review = self.db.call(function, alarm.meter, alarm_id=alarm.alarm_id, **given)
            self.reviews[review], self.has_run = alarm.alarm_id, False

    @precondition(lambda self: self.reviews)
    @rule(choice=st.integers(0, 5))
    def undo(self, choice):
        review = list(self.reviews)[choice % len(self.reviews)]
        self.db.call("undo_review", review)
        del self.reviews[review]
        self.has_run = False

    @rule(
        setting=st.sampled_from([{"min_fault_days": n} for n in (1, 2, 9)] + [{"smallest_loss": n} for n in (0.1, 9)])
    )
    def change_a_setting(self, setting):
        self.db.call("alter_site", "site", **setting)
        self.run()

    @rule()
    def run(self):
        self.db.run()
        self.has_run = True

    @invariant()
    def no_id_is_lost(self):
        ids = set(self.db.column("SELECT alarm_id FROM wfdd.all_alarms"))
        assert self.seen <= ids == set(self.db.column("SELECT alarm_id FROM wfdd.alarm_ids"))
        self.seen = ids

    @invariant()
    def no_litre_counts_twice(self):
        for when, volume in self.db.rows("SELECT day, sum(volume) FROM wfdd.daily_losses GROUP BY day"):
            assert volume <= 1.25 * self.faults[(when - self.site.at(0).date()).days].sum() + 0.5, when

    @invariant()
    def every_answer_stays_with_its_fault(self):
        for review in self.db.rows("SELECT * FROM wfdd.alarm_reviews WHERE undone_at IS NULL"):
            assert self.reviews[review.review_id] in review.holds_for
            alarm = self.db.row("SELECT * FROM wfdd.all_alarms WHERE alarm_id = %s", [review.alarm_id])
            if review.action == "relabelled":
                assert alarm.status == "dismissed"
            elif review.action == "resolved" and alarm.is_open:
                assert alarm.seen_through > review.mended_at.date()

    @precondition(lambda self: self.has_run)
    @invariant()
    def the_last_message_about_each_incident_is_true(self):
        last_word = dict(
            self.db.rows("SELECT incident_id, kind FROM wfdd.events WHERE alarm_id <> '' ORDER BY event_id")
        )
        alarms = self.db.rows("TABLE wfdd.all_alarms")
        pressing = {alarm.incident_id for alarm in alarms if alarm.is_open and alarm.priority != "low"}
        unfinished = {alarm.incident_id for alarm in alarms if alarm.is_open or alarm.status == "resolved"}
        for incident, kind in last_word.items():
            if kind in ("ended", "withdrawn"):
                assert incident not in pressing, (incident, kind)
            elif kind != "repaired":
                assert incident in unfinished, (incident, kind)
        recent = self.site.at(DAYS - 7).date()
        assert {
            it.incident_id for it in alarms if it.is_open and it.priority != "low" and it.seen_through >= recent
        } <= {*last_word}


@pytest.mark.slow
def test_the_record_holds_whatever_happens(db, one_platform):
    seeded = settings(
        max_examples=6, stateful_step_count=25, derandomize=True, deadline=None, database=None,
        phases=[Phase.generate], suppress_health_check=list(HealthCheck),
    )  # fmt: skip
    run_state_machine_as_test(lambda: Manager(db), settings=seeded)
