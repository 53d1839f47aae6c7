"""Acknowledging and shelving."""

import pytest

from slurrywatch.model.alarm import Alarm
from slurrywatch.service.operator_actions import OperatorActions
from slurrywatch.store import alarms, journal
from slurrywatch.store.database import Database


def test_a_shelved_warning_does_not_hide_the_critical_alarm(tmp_path):
    with Database(tmp_path, create=True) as db:
        actions = OperatorActions(db, lambda write: write(db))
        warning, critical = (
            Alarm("P", "cavitation", severity, 0, "") for severity in ("warning", "critical")
        )
        actions.shelve(warning, 3600, "")
        assert (bool(actions.shelf(warning)), actions.shelf(critical)) == (True, None)


def test_shelved_advice_does_not_hide_a_conditions_limit(tmp_path):
    advice, warning = (
        Alarm("P", "condition", severity, 0, "", "gland") for severity in ("advisory", "warning")
    )
    with Database(tmp_path, create=True) as db:
        actions = OperatorActions(db, lambda write: write(db))
        actions.shelve(advice, 3600, "")
    assert (bool(actions.shelf(advice)), actions.shelf(warning)) == (True, None)


def test_what_cleared_unacknowledged_waits_through_a_restart_and_only_its_last_return_does(tmp_path):
    first, second = (Alarm("P", "cavitation", "warning", time, "") for time in (1, 3))
    with Database(tmp_path, create=True) as db:
        actions = OperatorActions(db, lambda write: write(db))
        for changes in ([first], [first.cleared_at(2)], [second], [second.cleared_at(4)]):
            scan(db, actions, changes)
            assert actions.returned == [alarm for alarm in changes if alarm.cleared]
        restarted = OperatorActions(db, lambda write: write(db))
        assert restarted.returned == [second.cleared_at(4)]
        restarted.acknowledge(second.cleared_at(4), "shift-a")
        assert restarted.returned == alarms.returned(db) == []
        assert [(e.user, e.action, e.alarm) for e in journal.between(db, 0, 1 << 60)] == [
            ("shift-a", "acknowledged", second.id)
        ]


@pytest.mark.parametrize("is_seen", [False, True])
def test_a_change_of_severity_is_news_only_upward(tmp_path, is_seen):
    warning, critical, milder = (
        Alarm("P", "cavitation", severity, time, "")
        for time, severity in enumerate(("warning", "critical", "warning"), 1)
    )
    with Database(tmp_path, create=True) as db:
        actions = OperatorActions(db, lambda write: write(db))
        scan(db, actions, [warning])
        if is_seen:
            actions.acknowledge(warning)
        scan(db, actions, [warning.cleared_at(2), critical])
        assert (actions.returned, actions.acknowledged) == ([], {})
        if is_seen:
            actions.acknowledge(critical)
        scan(db, actions, [critical.cleared_at(3), milder])
        expected = ([], [milder.id]) if is_seen else ([critical.cleared_at(3)], [])
        assert (alarms.returned(db), list(alarms.acknowledged(db))) == expected
        assert (actions.returned, list(actions.acknowledged)) == expected


def scan(db, actions, changes):
    alarms.save(db, changes)
    for write in actions.follow(changes):
        write(db)
