"""What each variable holds, and its status, on a service that is given its scans by hand."""

import asyncio
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from urllib.parse import unquote

import pytest
from asyncua import Client, ua
from asyncua.server.address_space import AddressSpace, NodeData
from hypothesis import given
from hypothesis import strategies as st

from collector.readings import Quality
from slurrywatch import load_plant
from slurrywatch.model.alarm import Alarm
from slurrywatch.opcua_server.nodes import escaped
from slurrywatch.opcua_server.server import OpcuaServer
from slurrywatch.opcua_server.space import Space
from slurrywatch.opcua_server.subscriptions import is_news
from slurrywatch.opcua_server.units import engineering_units
from slurrywatch.wall_clock import now_ms
from tests.support.basics import free_port
from tests.support.hand_fed import HandFedService
from tests.support.plants import (
    HEALTHY,
    PUMP,
    STOPPED,
    changed,
    modbus_only,
    noisy,
    readings_for,
    warman_data,
    write_plant,
)

STARVED = HEALTHY | {"suction_pressure": -60, "discharge_pressure": 386.82}
LOST = dict.fromkeys(HEALTHY, Quality.NO_ANSWER)
FORECAST = {"remaining_hours": {"p10": 100.0, "p50": 240.0, "p90": 500.0}, "forecast": "forecast"}
SOUND = HEALTHY | {"bearing": 60, "shake": 3}


def conditions(**changes):
    own = {
        "bearing": {"holding": 12, "unit": "degC", "warning": "80 degC", "critical": "95 degC"},
        "shake": {"holding": 14, "unit": "mm/s rms", "warning": "7 mm/s rms"},
    } | changes
    return {f"{PUMP}/conditions": {name: {"source": "plc", "type": "float32"} | own[name] for name in own}}


class Watched:
    """Two like pumps on one PLC, and the address space without the standard's nodes."""

    def __init__(self, folder, changes):
        data = changed(changed(warman_data(), modbus_only(free_port())), {"scan": "1 s", **changes})
        data["pumps"]["P-2"] = data["pumps"]["P-101"]
        self.service = HandFedService(load_plant(write_plant(folder, data=data)))
        self.monitor, self.time, standard = self.service.monitor, now_ms() + 1000, AddressSpace()
        standard[ua.NodeId(85)] = NodeData(ua.NodeId(85))
        self.space = Space(standard, lambda: self.monitor)

    def feed(self, row, scans=1):
        self.service.feed(readings_for(self.monitor.processor.pipeline, [row] * scans, start=self.time))
        self.time += 1000 * scans

    def change_latest(self, **changes):
        self.monitor.processor.latest = replace(self.monitor.processor.latest, **changes)

    def shelve_all(self):
        alarms = list(self.monitor.processor.latest.alarms.values())
        assert alarms
        for alarm in alarms:
            self.monitor.actions.shelve(alarm, 60, "")

    def read(self, path):
        return self.space.read_attribute_value(ua.NodeId(path, 2), ua.AttributeIds.Value)

    def __getitem__(self, name):
        value = self.read(name if name.startswith(("Pumps.", "Service.")) else f"Pumps.P-101.{name}")
        return value.StatusCode.name, value.Value.Value

    def variables(self, path):
        for each in self.space[ua.NodeId(path, 2)].references:
            if each.IsForward and each.NodeId.NamespaceIndex == 2:
                is_variable = each.NodeClass == ua.NodeClass.Variable
                yield from [each.NodeId.Identifier] if is_variable else self.variables(each.NodeId.Identifier)

    def close(self):
        self.service.kill()


@pytest.fixture
def watch(tmp_path):
    made = []
    yield lambda changes=None: made.append(Watched(tmp_path, changes or {})) or made[-1]
    made[0].close()


def test_everything_is_bad_before_the_first_scan_and_once_the_service_stalls(watch):
    plant = watch()
    names = [*plant.variables("Pumps"), *plant.variables("Service")]
    assert {plant[name] for name in names} == {("BadWaitingForInitialData", None)}
    plant.feed(HEALTHY)
    assert (plant["state"], plant["alarms.severity"]) == (("Good", 3), ("Good", 0))
    assert "BadInternalError" not in {plant[name][0] for name in names}
    fresh = plant.read("Service.heartbeat").SourceTimestamp
    assert fresh == datetime.fromtimestamp((plant.time - 1000) / 1000, UTC)
    plant.change_latest(made_at=plant.monitor.processor.latest.made_at - 14)
    assert {plant[name] for name in names} == {("BadOutOfService", None)}
    assert plant.read("Service.heartbeat").SourceTimestamp > fresh


@pytest.mark.parametrize("changes", [{}, {f"{PUMP}/signals/density": {"value": "1.45 t/m3"}}])
def test_a_pump_that_cannot_be_watched_has_no_values(watch, changes):
    plant = watch(changes)
    plant.feed(HEALTHY, 3)
    plant.monitor.processor.wear.figures[0] |= FORECAST
    plant.feed(LOST)
    left = {name: plant[name] for name in plant.variables("Pumps.P-101") if plant[name][1] is not None}
    assert left == {"Pumps.P-101.watched": ("Good", False)}
    assert plant["head_m"] == plant["alarms.severity"] == ("BadNoCommunication", None)


def test_the_status_says_why_a_value_is_absent(watch):
    plant = watch({f"{PUMP}/alarms": {"off_bep": {"enabled": False}}})
    plant.feed(HEALTHY | {"suction_pressure": Quality.BAD})
    assert plant["npsha_m"] == plant["alarms.cavitation"] == ("BadSensorFailure", None)
    assert plant["alarms.deposition"] == ("Good", 0)
    assert plant["alarms.severity"] == ("UncertainSubNormal", 0)
    for name in ("flow_estimated_m3h", "alarms.off_bep", "alarms.gland_water", "alarms.no_delivery"):
        assert plant[name] == ("BadConfigurationError", None)
    plant.feed(STOPPED, 3)
    assert (plant["efficiency_pct"], plant["alarms.cavitation"]) == (("BadNoData", None), ("Good", 0))


@pytest.mark.parametrize(
    ("changes", "assumed", "estimated", "measured"),
    [
        ({f"{PUMP}/signals/flow": None}, [], ["flow_estimated_m3h", "velocity_ratio"], ["density_kgm3"]),
        (
            {f"{PUMP}/signals/density": {"value": "1.45 t/m3"}},
            ["density_kgm3", "cw_pct"],
            ["solids_tph", "head_m", "density_estimated_kgm3"],
            ["flow_m3h"],
        ),
        (
            {f"{PUMP}/signals/flow": {"value": "2160 m3/h"}},
            ["flow_m3h"],
            ["solids_tph", "velocity_ratio", "efficiency_pct", "alarms.deposition"],
            ["density_kgm3"],
        ),
        ({f"{PUMP}/signals/speed": {"value": "450 rpm"}}, ["speed_rpm"], [], ["head_ratio"]),
    ],
)
def test_what_is_not_measured_is_uncertain(watch, changes, assumed, estimated, measured):
    plant = watch(changes)
    plant.feed(HEALTHY, 3)
    for names, status in (
        (assumed, "UncertainSubstituteValue"),
        (estimated, "UncertainSubNormal"),
        (measured, "Good"),
    ):
        assert [plant[name][0] for name in names] == [status] * len(names)


def test_alarms_count_unless_shelved_and_are_uncertain_while_they_cannot_be_judged(watch):
    plant = watch()
    plant.feed(STARVED, 4)
    (alarm,) = (each for each in plant.monitor.processor.latest.alarms.values() if each.pump == "P-101")
    names = [f"alarms.{name}" for name in ("severity", "cavitation", "count", "shelved", "message")]
    assert [plant[name] for name in names] == [("Good", value) for value in (3, 3, 1, 0, alarm.message)]
    plant.monitor.actions.shelve(alarm, 60, "")
    plant.feed(STARVED)
    assert [plant[name] for name in names] == [("Good", value) for value in (0, 0, 0, 1, "")]
    plant.feed(LOST)
    for name in ("severity", "cavitation"):
        assert plant[f"Pumps.P-2.alarms.{name}"] == ("UncertainLastUsableValue", 3)


def test_a_lost_shared_plc_concerns_its_pumps_and_the_service(watch):
    plant = watch()
    plant.feed(LOST)
    alarms = [
        Alarm(None, "communication", "warning", 1, "lost", "plc"),
        Alarm(None, "communication", "critical", 1, "another's", "plc 2"),
    ]
    plant.change_latest(alarms={alarm.id: alarm for alarm in alarms})
    assert plant["alarms.communication"] == plant["Pumps.P-2.alarms.communication"] == ("Good", 2)
    assert (plant["alarms.count"][1], plant["Service.alarms.count"]) == (1, ("Good", 2))


def test_no_alarm_is_uncertain_with_a_dead_bearing_sensor_whose_alarm_is_shelved(watch):
    plant = watch(conditions())
    plant.feed(SOUND)
    assert plant["alarms.severity"] == plant["alarms.condition"] == ("Good", 0)
    plant.feed(SOUND | {"bearing": Quality.BAD}, 8)
    plant.shelve_all()
    plant.feed(SOUND | {"bearing": Quality.BAD})
    assert plant["alarms.severity"] == ("UncertainSubNormal", 0)


def test_conditions_that_cannot_alarm_do_not_say_that_all_is_well(watch):
    plant = watch(
        conditions(
            bearing={"holding": 12, "unit": "degC", "advise": False}, shake={"holding": 14, "unit": "bar"}
        )
    )
    plant.feed(SOUND)
    assert plant["alarms.condition"] == ("BadConfigurationError", None)


def test_a_bearing_alarm_is_good_for_as_long_as_its_own_signal_is(watch):
    plant, hot = watch(conditions()), SOUND | {"bearing": 110}
    plant.feed(hot, 8)
    for row, status in (
        (hot | {"shake": Quality.BAD}, "Good"),
        (hot | LOST, "Good"),
        (hot | LOST | {"bearing": Quality.BAD}, "UncertainLastUsableValue"),
    ):
        plant.feed(row)
        assert plant["alarms.condition"] == plant["alarms.severity"] == (status, 3)


def test_a_set_up_that_cannot_be_trusted_gives_no_results_even_if_its_alarm_is_shelved(watch):
    plant, wrong = watch(conditions()), SOUND | {"flow": 600}
    for row in noisy(8):
        plant.feed(wrong | row | {"flow": row["flow"] / 3.6})
    plant.shelve_all()
    plant.feed(wrong)
    for name in ("flow_m3h", "head_m", "alarms.deposition", "alarms.recirculation", "alarms.wear"):
        assert plant[name] == ("BadConfigurationError", None)
    assert (plant["alarms.severity"], plant["conditions.bearing"]) == (
        ("UncertainSubNormal", 0),
        ("Good", 60),
    )


def test_wear_is_uncertain_when_hours_old_and_bad_when_older(watch):
    plant = watch()
    plant.feed(HEALTHY, 3)
    processor = plant.monitor.processor

    def statuses(unwatched=0.5, unusable=0, row=HEALTHY, basis="forecast"):
        plant.feed(row)
        processor.latest.samples["head_loss_pct"][:] = 5
        tracker, as_of = processor.pipeline.wear.trackers[0].tracker, plant.time / 1000 - 3600 * unwatched
        tracker.age = tracker.recent.age + unusable
        processor.wear.figures[0] |= FORECAST | {
            "as_of": datetime.fromtimestamp(as_of, UTC).isoformat(),
            "forecast": basis,
        }
        return [plant[name][0] for name in ("head_loss_pct", "wear.remaining_hours_p50", "alarms.wear")]

    dead, ageing = HEALTHY | {"discharge_pressure": Quality.BAD}, ["UncertainLastUsableValue"] * 3
    assert statuses() == ["Good"] * 3
    assert statuses(unwatched=5) == statuses(unusable=15) == ageing
    assert statuses(unwatched=480) == statuses(unusable=30) == statuses(basis="stale") == ["BadNoData"] * 3
    assert plant["wear.forecast"] == ("Good", "stale")
    assert statuses(row=dead) == [*ageing[:2], "BadSensorFailure"]
    assert statuses(row=dead, unusable=144) == ["BadSensorFailure"] * 3


def test_remaining_life(watch):
    plant = watch({"site/timezone": "UTC"})
    plant.feed(HEALTHY)
    assert (plant["wear.remaining_hours_p50"], plant["wear.forecast"]) == (
        ("BadNoData", None),
        ("Good", "no_data"),
    )
    limit = f"{plant.read('Service.heartbeat').SourceTimestamp + timedelta(days=10):%Y-%m-%d}"
    plant.monitor.processor.wear.figures[0] |= FORECAST | {"limit_date": limit}
    names = [
        "remaining_hours_p10",
        "remaining_hours_p50",
        "remaining_hours_p90",
        "limit_date",
        "days_to_limit",
    ]
    assert [plant[f"wear.{name}"] for name in names] == [
        ("Good", value) for value in (100, 240, 500, limit, 10)
    ]
    plant.monitor.processor.wear.figures[0] |= {"estimated": ["flow"]}
    assert plant["wear.remaining_hours_p10"] == ("UncertainSubNormal", 100)


@pytest.mark.server
async def test_the_plain_server_on_loopback_gives_a_condition_and_tells_a_subscriber_of_a_stall(watch):
    plant = watch({"opcua_server": {"listen": f"127.0.0.1:{free_port()}"}} | conditions())
    plant.feed(shaking := SOUND | {"shake": 9}, 8)
    server, changes = OpcuaServer(lambda: plant.monitor), asyncio.Queue()

    class Handler:
        def datachange_notification(self, node, value, data):
            changes.put_nowait((data.monitored_item.Value.StatusCode.name, value))

    await server.build()
    plant.feed(shaking)
    async with server.serving(), Client(server.url) as client, asyncio.timeout(20):
        names = "conditions.shake", "conditions.shake.EngineeringUnits", "alarms.condition"
        value, unit, severity = [
            await client.get_node(f"ns=2;s=Pumps.P-101.{name}").read_value() for name in names
        ]
        assert (value, unit.UnitId, unit.DisplayName.Text, severity) == (9, 4403510, "mm/s rms", 2)

        subscription = await client.create_subscription(1, Handler())
        await subscription.subscribe_data_change(client.get_node("ns=2;s=Pumps.P-101.flow_m3h"))
        assert await changes.get() == ("Good", 2160)
        plant.change_latest(made_at=-1e9)
        assert await changes.get() == ("BadOutOfService", None)

        # A session does not move to another connection, as asyncua would let it.
        other = Client(server.url)
        await other.connect_sessionless()
        other.uaclient.protocol.authentication_token = client.uaclient.protocol.authentication_token
        with pytest.raises(ua.uaerrors.BadSessionIdInvalid):
            await other.uaclient.activate_session(ua.ActivateSessionParameters())
        other.disconnect_socket()


@given(st.text(st.characters(exclude_categories=["Cs"])))
def test_a_name_in_a_node_id_has_no_dot_and_can_be_read_back(name):
    assert "." not in escaped(name)
    assert unquote(escaped(name)) == name


def test_unit_ids_are_those_of_the_opc_foundations_table():
    table = {  # UNECE_to_OPCUA.csv
        "m³/h": 5067080,
        "m3/h": 5067080,
        "kPa": 4935745,
        "kg/m³": 4934993,
        "rpm": 5394509,
        "kW": 4937556,
        "t/h": 4534584,
        "m": 5067858,
        "m/s": 5067859,
        "": 4404786,
        "h": 4740434,
        "d": 4473177,
        "mm/s": 4403510,
        "in/s": 18773,
        "g": 4928560,
        "l/min": 19506,
        "mm": 5066068,
        "gpm": 18226,
        "lpm": 19506,
        "mm/s rms": 4403510,
        "in/s pk": 18773,
        "g rms": 4928560,
        "mil": 14135,
    }
    assert {unit: engineering_units(unit).UnitId for unit in table} == table
    assert engineering_units("degC").UnitId == 0x43454C  # CEL
    assert (engineering_units("gE").UnitId, engineering_units("gE").DisplayName.Text) == (-1, "gE")


def test_a_deadband_is_measured_from_the_value_last_sent():
    band = ua.DataChangeFilter(ua.DataChangeTrigger.StatusValue, ua.DeadbandType.Absolute, 1.0)
    assert [is_news(ua.DataValue(10.0), ua.DataValue(value), band) for value in (10.6, 11.2)] == [False, True]
