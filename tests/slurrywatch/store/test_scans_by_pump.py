import numpy as np

from slurrywatch.model.samples import Samples
from slurrywatch.store import samples
from slurrywatch.store.database import Database
from slurrywatch.store.scans_by_pump import ScansByPump


def test_scans_are_read_once_for_all_pumps_and_again_when_they_change(tmp_path):
    def scan(time, **flows):
        values = np.array([[list(flows.values())]], np.float32)
        samples.append_scan(db, Samples(np.array([time]), tuple(flows), ("flow",), values), for_influx=False)

    def flows(pump_id):
        return [value for part in scans.of(pump_id) for value in part["flow"][:, 0].tolist()]

    with Database(tmp_path, create=True) as db:
        scans, statements = ScansByPump(db), []
        scan(1000, A=1, B=2)
        scan(2000, B=3, C=4)
        assert flows("B") == [2, 3]
        db.connection.set_trace_callback(statements.append)
        assert (flows("A"), flows("C"), flows("D")) == ([1], [4], [])
        assert not any("data" in each for each in statements)
        scan(3000, B=5, C=6)
        assert flows("C") == [4, 6]
        db.execute("DELETE FROM scans WHERE time < 3000")
        assert flows("B") == [5]
