"""Statuses, scale factors and heartbeats, from the plant file to checked readings."""

import asyncio
import time
from contextlib import closing
from itertools import product

import numpy as np
import pytest

from collector.readings import Quality
from collector.scaling import Scaler
from collector.scanner import Scanner
from slurrywatch import load_plant
from slurrywatch.cli.probing import show_pumps
from slurrywatch.errors import InputError
from slurrywatch.service.probe import probe
from slurrywatch.service.wiring import ChannelSorter, wire_sources
from tests.support.faulty import FaultyPlc
from tests.support.peers import NodeOpcUaServer, float_words
from tests.support.plants import write_plant

NS = NodeOpcUaServer.NAMESPACE
FLOW = {"holding": 0, "type": "int16", "unit": "m3/h"}
BEAT = {"holding": 9, "type": "uint16", "timeout": "500 ms"}


def plant_of(folder, source, **signals):
    """An idle source comes first, so that the columns of the one under test do not start at 0."""
    first = {
        "flow": {"source": "first"} | (FLOW if "port" in source else {"node": f"{NS}Flow", "unit": "m3/h"})
    }
    data = {
        "scan": "100 ms",
        "sources": {"first": {key: source[key] for key in source if key != "heartbeat"}, "plc": source},
        "pumps": {
            "A": {"signals": first},
            "B": {"signals": {name: {"source": "plc"} | keys for name, keys in signals.items()}},
        },
    }
    return load_plant(write_plant(folder, data=data))


def modbus(port, **keys):
    return {"protocol": "modbus-tcp", "host": "127.0.0.1", "port": port, **keys}


@pytest.fixture
def device(own):
    return own(FaultyPlc({1: dict.fromkeys(range(10), 0) | {0: 2160}}))


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with closing(NodeOpcUaServer(tmp_path_factory.mktemp("ua"), {"Flow": 2160})) as made:
        yield made


class Watch:
    """Pump B's flow, as the pipeline's Scaler leaves it."""

    def __init__(self, plant):
        self.sources = wire_sources(plant)
        self.wired = self.sources[1]
        self.scanner = Scanner([wired.source for wired in self.sources], 60)
        self._sort = ChannelSorter(self.sources, [("B", "flow"), ("B", "absent"), ("A", "flow")])
        self._scale = Scaler([plant.pumps["B"].signals["flow"].scaling()])

    async def __call__(self):
        for wired in self.sources:
            await wired.source.poll()
        self.readings = self._sort(self.scanner.latest(0))
        self.detail = self.readings.details.get(0)
        scaled = self._scale(self.readings)
        return Quality(scaled.quality[0, 0]) or scaled.values[0, 0]

    async def until(self, expected):
        async with asyncio.timeout(20):
            while await self() != expected:
                await asyncio.sleep(0.05)


@pytest.fixture
async def watch(tmp_path):
    made = []

    def make(source, flow):
        made.append(Watch(plant_of(tmp_path, source, flow=flow)))
        return made[-1]

    yield make
    for each in made:
        await each.scanner.close()


@pytest.mark.parametrize(
    ("status", "good", "bad"),
    [
        ({"bit": 3}, 0b1000, 0b0111),
        ({"bit": 3, "bad": [True]}, 0b0111, 0b1000),
        ({"type": "uint16", "good": ["0x80", "0xC0"]}, 0xC0, 1),
        ({"type": "int16", "bad": ["0xFFFF", 2]}, 7, 0xFFFF),
    ],
)
async def test_a_status_decides_whether_its_signal_is_good(device, watch, status, good, bad):
    read = watch(modbus(device.port), FLOW | {"status": {"holding": 5, **status}})
    device.units[1][5] = bad
    assert await read() is Quality.BAD
    assert np.isnan(read.readings.values[0, 0])
    assert read.detail.startswith("its status (holding 5) is ")
    device.units[1][5] = good
    assert (await read(), read.detail) == (2160, None)


@pytest.mark.parametrize("key", ["status", "scale_factor"])
async def test_a_companion_that_cannot_be_read_withholds_the_value(device, watch, key):
    companion = {"holding": 500, "type": "int16"} | ({"bad": [1]} if key == "status" else {})
    read = watch(modbus(device.port), FLOW | {key: companion})
    device.units[1][500] = 0
    device.always = lambda unit, start, count: "other function" if start == 500 else None
    assert await read() is Quality.NO_ANSWER
    device.always = lambda unit, start, count: None
    del device.units[1][500]
    assert await read() is Quality.BAD_ADDRESS
    assert "cannot be read: unit 1 refuses holding 500" in read.detail


@pytest.mark.parametrize(
    ("kind", "raw", "factor", "expected"),
    [
        (None, 21605, -1, 2160.5),
        (None, 216, 1, 2160),
        (None, 0x8000, -1, Quality.NO_VALUE),
        (None, 216, 0x8000, Quality.BAD),
        (None, 216, 11, Quality.BAD),
        ("multiplier", 540, 4, 2160),
        ("multiplier", 4681, 7, pytest.approx(0x7FFF)),
        ("multiplier", 540, 0, Quality.BAD),
        ("divisor", 21600, 1000, 21.6),
        ("divisor", 21600, 0, Quality.BAD),
        ("divisor", 21600, 0x7FFF, Quality.BAD),
    ],
)
async def test_scale_factors(device, watch, kind, raw, factor, expected):
    keys = {"holding": 1, "type": "int16"} | ({"as": kind} if kind else {})
    read = watch(modbus(device.port), FLOW | {"scale_factor": keys})
    device.units[1] |= {0: raw, 1: factor & 0xFFFF}
    assert await read() == expected
    assert ("not plausible" in (read.detail or "")) == (expected is Quality.BAD)


@pytest.mark.parametrize(("place", "requests"), [(1, 1), (500, 3)])
@pytest.mark.parametrize("key", ["scale_factor", "status"])
async def test_a_value_and_its_companion_are_of_one_moment(device, watch, key, place, requests):
    companion = {"holding": place, "type": "int16"} | ({"bad": [1]} if key == "status" else {})
    read, states = watch(modbus(device.port), FLOW | {key: companion}), [(2160, 0), (216, 1)]
    device.units[1][place] = 0
    assert await read() == 2160
    device.requests.clear()
    assert await read() == 2160
    assert sum(request["start"] == 500 for request in device.requests) == requests - 1
    for (old, new), change_at in product([states, states[::-1]], range(6)):
        turns = iter([old] * change_at + [new] * 20)
        device.always = lambda *_, turns=turns: device.units[1].update(
            zip((0, place), next(turns), strict=True)
        )
        assert await read() in (2160, Quality.UNCERTAIN, *[Quality.BAD] * (key == "status"))
        device.always = lambda *_: None
        assert await read() == (Quality.BAD if key == "status" and device.units[1][place] else 2160)


class Flows:
    """The flows of several pumps on one source: each a number, or else its quality."""

    def __init__(self, folder, source, *flows):
        pumps = {f"P{n}": {"signals": {"flow": {"source": "plc"} | flow}} for n, flow in enumerate(flows)}
        data = {"sources": {"plc": source}, "pumps": pumps}
        (wired,) = wire_sources(load_plant(write_plant(folder, data=data)))
        self.source, self._sort = wired.source, ChannelSorter([wired], wired.channels)
        self._scanner = Scanner([wired.source], 60)

    def now(self):
        self.readings = found = self._sort(self._scanner.latest(0))
        return [Quality(q) or value for q, value in zip(found.quality[0], found.values[0], strict=True)]

    async def __call__(self):
        await self.source.poll()
        return self.now()


@pytest.fixture
async def flows(tmp_path):
    made = []
    yield lambda *given: made.append(Flows(tmp_path, *given)) or made[-1]
    for each in made:
        await each.source.close()


def at(address, **keys):
    return FLOW | {"holding": address} | keys


def node(name, **companions):
    return {"node": NS + name, "unit": "m3/h"} | {
        key: {"node": NS + each} for key, each in companions.items()
    }


@pytest.mark.parametrize("change_at", range(5))
async def test_two_requests_that_cover_one_status_word_tear_no_pair(own, flows, change_at):
    device = own(FaultyPlc({1: {0: 2160, 1: 3, 2: 2160}}))
    device.most_registers = 2
    read = flows(modbus(device.port), *(at(2 * bit, status={"holding": 1, "bit": bit}) for bit in (0, 1)))
    assert await read() == [2160, 2160]
    turns = iter([{0: 9999, 1: 0, 2: 9999}] * change_at + [{0: 2160, 1: 3, 2: 2160}] * 20)
    device.always = lambda *_: device.units[1].update(next(turns))
    assert set(await read()) <= {2160, Quality.BAD, Quality.UNCERTAIN}


async def test_a_late_reply_to_another_request_costs_no_tied_value(own, flows):
    device = own(FaultyPlc({1: {0: 2160, 100: 1000, 101: 1, 200: 500}}))
    read = flows(
        modbus(device.port, timeout="200 ms"), at(0, status={"holding": 101, "bit": 0}), at(100), at(200)
    )
    device.delay, device.always = 0.5, lambda unit, start, count: "late" if start == 200 else None
    assert await read() == [2160, 1000, Quality.NO_ANSWER]


@pytest.mark.parametrize(("fault", "quality"), [(4, Quality.BAD), ("silent", Quality.NO_ANSWER)])
async def test_a_failed_second_reading_costs_only_the_value_it_was_for(own, flows, fault, quality):
    device = own(FaultyPlc({1: {0: 2160, 100: 1000, 101: 1}}))
    read = flows(modbus(device.port, timeout="200 ms"), at(0, status={"holding": 101, "bit": 0}), at(100))
    assert await read() == [2160, 1000]
    device.requests.clear()
    device.always = lambda *_: fault if [r["start"] for r in device.requests] == [100, 0, 100] else None
    assert await read() == [quality, 1000]
    assert "holding 100 to 101" in (read.readings.details.get(0) or str(read.source.partial_fault))


async def test_a_refused_request_is_not_split_between_a_value_and_its_factor(own, flows):
    device = own(FaultyPlc({1: {0: 10, 1: 0, 2: 20, 3: 1, 10: 30, 11: 2}}))
    read = flows(
        modbus(device.port), *(at(n, scale_factor={"holding": n + 1, "type": "int16"}) for n in (0, 2, 10))
    )
    await read()
    device.requests.clear()
    assert await read() == [10, 200, 3000]
    assert [(request["start"], request["count"]) for request in device.requests] == [(0, 2), (2, 2), (10, 2)]


@pytest.mark.parametrize("mode", ["poll", "subscribe"])
async def test_a_server_that_takes_small_requests_tears_no_pair(tmp_path, own, flows, mode):
    server = own(NodeOpcUaServer(tmp_path, {}, limit=4))
    names = [f"Flow{number}" for number in range(7)]
    server.call("flip", [dict.fromkeys(names, raw) | {"Factor": sf} for raw, sf in ((216, 1), (2160, 0))], 7)
    source = {"protocol": "opcua", "url": server.url, "mode": mode}
    read = flows(source, *(node(name, scale_factor="Factor") for name in names))
    for _ in range(120):
        assert await read() == [2160] * 7
        await asyncio.sleep(0.003)


async def test_a_tie_is_withheld_only_if_the_server_refuses_so_many_nodes(tmp_path, own, flows):
    values = {"A": 2160, "B": 2160, "C": 2160, "Ok": True, "Factor": 0}
    tied = [node(name, status="Ok", scale_factor="Factor") for name in ("A", "B", "C", "Typo")]
    for limit, expected in ((4, 2160), (2, Quality.UNCERTAIN)):
        server = own(NodeOpcUaServer(tmp_path, values, limit=limit, hidesLimit=True))
        read = flows({"protocol": "opcua", "url": server.url}, *tied)
        assert await read() == [expected] * 3 + [Quality.BAD_ADDRESS]
    assert "needs 3 nodes in one request" in read.readings.details[0]


async def test_a_type_that_is_being_learned_costs_no_other_value(tmp_path, own, flows):
    server = own(NodeOpcUaServer(tmp_path, {"Flow": 2160, "Ok": True}, structures="plain"))
    source = {"protocol": "opcua", "url": server.url}
    read = flows(source, node("Flow", status="Ok"), node("Pump") | {"member": "Flow"})
    assert await read() == [2160, Quality.BAD_ADDRESS]
    server.call("pump", "Pump", 1000)
    poll = asyncio.create_task(read())
    while not poll.done():
        assert read.now()[0] == 2160
        await asyncio.sleep(0)
    assert poll.result() == [2160, 1000]


async def test_a_status_or_factor_that_is_no_number_withholds_the_value(device, watch):
    device.units[1] |= dict(enumerate(float_words(np.nan), 2))
    place = {"holding": 2, "type": "float32"}
    for keys in ({"status": place | {"bad": [1]}}, {"scale_factor": place}):
        assert await watch(modbus(device.port), FLOW | keys)() is Quality.BAD


async def test_values_need_a_heartbeat(device, watch):
    read = watch(modbus(device.port, heartbeat=BEAT), FLOW)
    assert (await read(), await read(), read.wired.answering) == (Quality.STALE, Quality.STALE, False)
    assert read.readings.values[0, 2] == 2160  # another source's
    device.units[1][9] = 1
    changed_at = time.monotonic()
    assert (await read(), read.wired.fault, read.wired.answering) == (2160, None, True)
    await read.until(Quality.STALE)
    assert time.monotonic() - changed_at > 0.5
    assert str(read.wired.fault) == "its heartbeat (holding 9) has stood still for over 0.5 s"
    assert (read.wired.fault.check, read.wired.answering) == ("program", False)
    device.units[1][9] = 0
    assert await read() == 2160
    del device.units[1][9]
    assert await read() is Quality.STALE
    assert "cannot be read: unit 1 refuses holding 9" in str(read.wired.fault)


async def test_a_change_during_a_long_outage_is_no_beat(device, watch):
    read = watch(modbus(device.port, heartbeat=BEAT), FLOW)
    await read()
    device.close()
    await asyncio.sleep(0.6)
    assert await read() is Quality.NO_ANSWER
    assert read.wired.fault is read.wired.source.fault is not None
    device.units[1][9] = 40
    device.start()
    assert await read() is Quality.STALE
    device.units[1][9] = 41
    assert await read() == 2160


@pytest.mark.parametrize("mode", ["poll", "subscribe"])
async def test_companions_over_opc_ua(server, watch, mode):
    server.call("set", "Ok", True)
    server.call("array", "Words", [0, -1])
    source = {"protocol": "opcua", "url": server.url, "mode": mode}
    flow = {"node": f"{NS}Flow", "unit": "m3/h"}
    read = watch(
        source | {"heartbeat": {"node": f"{NS}Words", "element": 0, "timeout": "1 min"}},
        flow | {"status": {"node": f"{NS}Ok"}, "scale_factor": {"node": f"{NS}Words", "element": 1}},
    )
    assert await read() is Quality.STALE
    server.call("array", "Words", [1, -1])
    await read.until(216)
    server.call("set", "Ok", False)
    await read.until(Quality.BAD)
    word = watch(source, flow | {"status": {"node": f"{NS}Words", "element": 0}})
    assert await word() is Quality.BAD_ADDRESS
    assert "add 'good' or 'bad'" in word.detail


@pytest.mark.parametrize(
    ("source", "flow", "message"),
    [
        ({}, {"status": {"holding": 5, "type": "uint16"}}, "needs its 'good' or its 'bad'"),
        ({}, {"status": {"holding": 5, "bit": 1, "good": [1], "bad": [0]}}, "not both"),
        ({}, {"status": {"coil": 5, "good": [8]}}, "for a bit"),
        ({}, {"status": {"node": "i=5"}}, "flow.status: plc is Modbus"),
        ({}, {"scale_factor": {"holding": 5}}, "needs 'type'"),
        (
            {},
            {"scale_factor": {"holding": 5, "type": "int16"}, "raw_range": [0, 9], "range": [0, 1]},
            "not both",
        ),
        ({}, {"element": 1}, "is not used with plc"),
        ({}, {"member": "Drive..Speed"}, "names no member"),
        ({"heartbeat": {"node": "i=5"}}, {}, "plc.heartbeat: this source is Modbus"),
        ({"heartbeat": BEAT | {"timout": "1 s"}}, {}, "did you mean 'timeout'"),
    ],
)
def test_mistakes_in_the_plant_file(tmp_path, source, flow, message):
    with pytest.raises(InputError, match=message):
        plant_of(tmp_path, modbus(502, **source), flow=FLOW | flow)


async def test_probe_waits_for_a_beat(tmp_path, device):
    flow = FLOW | {"scale_factor": {"holding": 1, "type": "int16"}}
    device.units[1][1] = 0xFFFF
    (_, row), *_ = await probe(plant_of(tmp_path, modbus(device.port, heartbeat=BEAT), flow=flow))
    assert (row.quality, "has stood still" in row.detail) == (Quality.STALE, True)
    plant = plant_of(tmp_path, modbus(device.port, heartbeat=BEAT | {"timeout": "20 s"}), flow=flow)
    asyncio.get_running_loop().call_later(0.7, device.units[1].__setitem__, 9, 1)
    (_, row), *_ = await probe(plant)
    assert (row.quality, row.value) == (Quality.GOOD, 216)


@pytest.mark.parametrize(
    ("signal", "stated", "keys", "warning"),
    [
        ("discharge_pressure", "bar", {"unit": "kPa"}, "Correct 'unit'"),
        ("discharge_pressure", "bar", {"unit": "kPa", "scale": 10}, "Correct 'unit'"),
        ("discharge_pressure", "bara", {"unit": "bar"}, "Correct 'unit'"),
        ("discharge_pressure", "m³/h", {"unit": "kPa"}, "Correct 'node'"),
        ("discharge_pressure", "atü", {"unit": "kPa"}, "The server's unit is not a known one"),
        ("discharge_pressure", "bar", {"unit": "kPa", "scale": 100}, None),
        ("discharge_pressure", "bar", {"unit": "kPa", "raw_range": [0, 10], "range": [0, 1000]}, None),
        ("discharge_pressure", "lbf/in²", {"unit": "psig"}, None),
        ("flow", "m³/h", {"unit": "m3/hr"}, None),
        ("speed", "min⁻¹", {"unit": "rpm"}, None),
        ("temperature", "K", {"unit": "degC"}, "Correct 'unit'"),
        ("temperature", "K", {"unit": "degC", "offset": -273.15}, None),
    ],
)
def test_probe_compares_units(server, tmp_path, capsys, signal, stated, keys, warning):
    server.call("set", tmp_path.name, 4.2)
    server.call("unit", tmp_path.name, stated)
    source = {"protocol": "opcua", "url": server.url, "mode": "poll" if warning else "subscribe"}
    show_pumps(plant_of(tmp_path, source, **{signal: {"node": NS + tmp_path.name, **keys}}), ["B"])
    shown = capsys.readouterr().out
    assert f"server: {stated}" in shown
    assert ("Warning" in shown) == bool(warning)
    assert not warning or f"the server says {stated}, the plant file {keys['unit']}. {warning}" in shown


def test_probe_names_the_key_to_add(server, tmp_path, capsys):
    server.call("array", "Flows", [1, 2])
    flow = {"node": f"{NS}Flows", "unit": "m3/h"}
    assert show_pumps(plant_of(tmp_path, {"protocol": "opcua", "url": server.url}, flow=flow), []) == ["B"]
    assert "it holds an array of 2; choose one, as in element: 0" in capsys.readouterr().out
