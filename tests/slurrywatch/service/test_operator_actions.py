"""Acknowledging and shelving."""

from slurrywatch.model.alarm import Alarm
from slurrywatch.service.operator_actions import OperatorActions
from slurrywatch.store.database import Database


def test_a_shelved_warning_does_not_hide_the_critical_alarm(tmp_path):
    with Database(tmp_path, create=True) as db:
        actions = OperatorActions(db, lambda write: write(db))
        warning, critical = (
            Alarm("P", "cavitation", severity, 0, "") for severity in ("warning", "critical")
        )
        actions.shelve(warning, 3600, "")
        assert (bool(actions.shelf(warning)), actions.shelf(critical)) == (True, None)
