"""Decoding and planning, then reading from libmodbus and from a device that misbehaves."""

import asyncio
import random
import struct
import time
from contextlib import ExitStack, closing, suppress
from itertools import pairwise
from types import SimpleNamespace
from typing import get_args

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from collector.modbus import blocks
from collector.modbus.connection import LinkSettings
from collector.modbus.frames import FramingError, Request, take_rtu_reply, take_tcp_reply
from collector.modbus.link import Link
from collector.modbus.points import DataType, Decoder, Point, WordOrder, parse_reference
from collector.modbus.source import ModbusSource
from collector.readings import Quality, Readings
from collector.scaling import Scaler
from collector.scanner import Scanner
from slurrywatch.plant.signals import Signal
from tests.support.basics import free_port
from tests.support.faulty import Cable, FaultyPlc, SerialPlc, crc
from tests.support.peers import LibmodbusServer, float_words

FORMATS = dict(zip(get_args(DataType)[:8], "hHiIqQfd", strict=True))
TWO_BLOCKS = [Point("holding", 0, "float32"), Point("holding", 100, "float32")]


@pytest.fixture
async def own():
    """As the shared fixture, but it closes links while their event loop still runs."""
    with ExitStack() as stack:
        yield lambda thing: stack.enter_context(closing(thing))


def two_blocks():
    return dict(zip((0, 1, 100, 101), float_words(11, 22), strict=True))


def link_to(port, rtu=False, **settings):
    protocol = "modbus-rtu-over-tcp" if rtu else "modbus-tcp"
    return Link(LinkSettings(protocol, **{"hosts": (("127.0.0.1", port),), "timeout": 0.3, **settings}))


async def until_good(source, seconds=30):
    async with asyncio.timeout(seconds):
        while True:
            await source.poll()
            if source.answering and not source.partial_fault:
                return source.values.tolist()
            await asyncio.sleep(0.05)


@pytest.mark.parametrize(
    ("order", "words"),
    # 123456.0 is 0x47F12000 in IEEE 754.
    [
        ("ABCD", [0x47F1, 0x2000]),
        ("CDAB", [0x2000, 0x47F1]),
        ("BADC", [0xF147, 0x0020]),
        ("DCBA", [0x0020, 0xF147]),
    ],
)
def test_word_orders(order, words):
    assert Decoder([Point("holding", 0, "float32", order)], [0])(np.array(words, np.uint16)) == [123456.0]


@given(
    st.sampled_from(list(FORMATS)), st.sampled_from(get_args(WordOrder)), st.binary(min_size=8, max_size=8)
)
def test_decoder_agrees_with_struct(data_type, order, data):
    data = data[: struct.calcsize(FORMATS[data_type])]
    words = list(struct.unpack(f"{'>' if order in ('ABCD', 'CDAB') else '<'}{len(data) // 2}H", data))
    wire = [7, *(reversed(words) if order in ("CDAB", "DCBA") else words)]
    decoded = Decoder([Point("input", 0, data_type, order)], [1])(np.array(wire, np.uint16))
    np.testing.assert_equal(decoded[0], float(struct.unpack(f">{FORMATS[data_type]}", data)[0]))


@given(
    st.lists(
        st.builds(
            Point, st.sampled_from(["holding", "input"]), st.integers(0, 400), st.sampled_from(list(FORMATS))
        )
    ),
    st.integers(4, 125),
    st.integers(0, 30),
)
def test_blocks_hold_every_value_whole_and_keep_their_limits(points, max_registers, max_gap):
    planned = blocks.plan(points, max_registers, max_gap)
    assert sorted(index for block in planned for index in block.members) == list(range(len(points)))
    for block in planned:
        used = sorted(
            {a for i in block.members for a in range(points[i].address, points[i].address + points[i].size)}
        )
        assert {points[index].table for index in block.members} == {block.table}
        assert (used[0], used[-1] + 1) == (block.start, block.start + block.count)
        assert block.count <= max_registers
        assert all(after - before - 1 <= max_gap for before, after in pairwise(used))


def test_a_long_run_is_not_cut_between_a_value_and_its_factor():
    planned = blocks.plan([Point("holding", address) for address in range(10)], 5, 0, {4: [5], 3: [5]})
    assert [(block.start, block.count) for block in planned] == [(0, 3), (3, 5), (8, 2)]


def test_references_count_from_one():
    assert [parse_reference(text) for text in ("40001", "400101", "30011", "00005", "10001")] == [
        *[("holding", 0), ("holding", 100), ("input", 10), ("coil", 4), ("discrete", 0)]
    ]
    for wrong in ("40000", "4001", "20001", "465537"):
        with pytest.raises(ValueError, match=wrong):
            parse_reference(wrong)


@pytest.mark.parametrize("framing", ["tcp", "rtu-over-tcp", "rtu"])
async def test_every_table_and_link_against_libmodbus(libmodbus, own, framing):
    server = own(LibmodbusServer(libmodbus, framing))
    server.set("holding", 0, [0xFFFE, 0b100, 0x2000, 0x47F1, *struct.unpack(">4H", struct.pack(">d", -2.5))])
    server.set("input", 200, [1, 0, 0xFFFF, 0xFFFF, 0xFFFF, 0xFFFD])
    server.set("coil", 9, [1, 0])
    server.set("discrete", 3, [0, 1])
    expected = {
        Point("holding", 0, "int16"): -2,
        Point("holding", 0, "uint16"): 65534,
        Point("holding", 1, bit=2): 1,
        Point("holding", 1, bit=3): 0,
        Point("holding", 2, "float32", "CDAB"): 123456,
        Point("holding", 4, "float64"): -2.5,
        Point("input", 200, "uint32"): 65536,
        Point("input", 202, "int64"): -3,
        Point("coil", 9): 1,
        Point("coil", 10): 0,
        Point("discrete", 3): 0,
        Point("discrete", 4): 1,
    }
    if framing == "rtu":
        link = Link(LinkSettings("modbus-rtu", device=server.device, parity="N"))
    else:
        link = link_to(server.port, rtu=framing != "tcp", timeout=2)
    source = ModbusSource("plc", own(link), 1, [*expected, Point("holding", 299, "float32")])
    await source.poll()
    assert source.values[:-1].tolist() == list(expected.values())
    assert source.quality.tolist() == [Quality.GOOD] * len(expected) + [Quality.BAD_ADDRESS]


async def test_neighbours_are_merged_and_a_long_run_is_split_between_values(own):
    plc = own(FaultyPlc({1: dict(enumerate(float_words(*range(70))))}))
    source = ModbusSource(
        "plc", own(link_to(plc.port)), 1, [Point("holding", 2 * i, "float32") for i in range(70)]
    )
    assert await until_good(source) == list(range(70))
    assert [(request["function"], request["start"], request["count"]) for request in plc.requests[-2:]] == [
        (3, 0, 124),
        (3, 124, 16),
    ]


async def test_a_device_that_takes_only_small_blocks_is_read_whole(own):
    plc = own(FaultyPlc({1: dict(enumerate(float_words(*range(20))))}))
    plc.most_registers = 10
    source = ModbusSource(
        "plc", own(link_to(plc.port)), 1, [Point("holding", 2 * i, "float32") for i in range(20)]
    )
    assert await until_good(source) == list(range(20))


async def test_an_illegal_address_fails_alone_and_is_named(own):
    plc = own(FaultyPlc({1: {0: 5, 1: 6, 3: 8, 9: 9}}))
    source = ModbusSource("plc", own(link_to(plc.port)), 1, [Point("holding", a) for a in (0, 1, 2, 3, 9)])
    for _ in range(2):
        np.testing.assert_equal(await until_good(source), [5, 6, np.nan, 8, 9])
    assert source.details == {2: "unit 1 refuses holding 2: illegal data address"}


@pytest.mark.parametrize("rtu", [False, True])
@pytest.mark.parametrize("fault", ["short", "long", "other unit", "other function", "garbage", "silent", 11])
async def test_a_reply_that_does_not_fit_costs_only_its_own_values(own, fault, rtu):
    plc = own(FaultyPlc({1: two_blocks()}, rtu=rtu))
    source = ModbusSource("plc", own(link_to(plc.port, rtu)), 1, TWO_BLOCKS)
    assert await until_good(source) == [11, 22]
    plc.faults.append(fault)
    await source.poll()
    assert source.quality.tolist() == [Quality.NO_ANSWER, Quality.GOOD]
    np.testing.assert_equal(source.values, [np.nan, 22])
    assert await until_good(source) == [11, 22]


async def test_a_dead_unit_on_a_shared_link_holds_up_no_other(own):
    plc = own(FaultyPlc({1: {0: 5}, 3: {0: 7}}, rtu=True))
    link = link_to(plc.port, rtu=True, timeout=0.2)
    scanner = Scanner(
        [ModbusSource(f"unit {u}", link, u, [Point("holding", 0)]) for u in (1, 2, 3)], period=1
    )
    scans = []
    for _ in range(12):
        scans.append((await scanner.scan(0)).values[0])
        await asyncio.sleep(0.1)
    await scanner.close()
    np.testing.assert_equal(scans[1:], [[5, np.nan, 7]] * 11)
    asked = [request["unit"] for request in plc.requests]
    assert asked.count(2) < asked.count(1) / 2


async def test_many_dead_units_take_turns_with_the_one_that_answers(own):
    plc = own(FaultyPlc({1: {0: 5}}))
    link = own(link_to(plc.port, timeout=0.1))
    sound, *dead = (ModbusSource(f"unit {u}", link, u, [Point("holding", 0)]) for u in range(1, 6))
    for source in (sound, *dead):
        await source.poll()
    before, retries = len(plc.requests), asyncio.gather(*(source.poll() for source in dead))
    for _ in dead:
        await asyncio.sleep(0.01)
        await sound.poll()
    await retries
    assert [request["unit"] for request in plc.requests[before:]] == [2, 1, 3, 1, 4, 1, 5, 1]


async def test_after_the_whole_link_was_lost_its_units_do_not_take_turns(own):
    plc = own(FaultyPlc({}))
    link = own(link_to(plc.port, timeout=0.05))
    first, *others = (ModbusSource(f"unit {u}", link, u, [Point("holding", 0)]) for u in range(1, 5))
    for source in (first, *others):
        await source.poll()
    plc.units |= {unit: {0: 5} for unit in range(1, 5)}
    await until_good(first)
    await asyncio.gather(*(source.poll() for source in (*others, first)))
    assert plc.requests[-1]["unit"] == 1


async def test_a_hung_source_delays_no_scan_after_the_first(own):
    hung, fine = own(FaultyPlc({})), own(FaultyPlc({1: {0: 5}}))
    sources = [
        ModbusSource("plc", link_to(p.port, timeout=60), 1, [Point("holding", 0)]) for p in (hung, fine)
    ]
    scanner = Scanner(sources, period=1)
    for value in (5, 6, 7):
        fine.units[1][0] = value
        np.testing.assert_equal((await scanner.scan(0)).values[0], [np.nan, value])
    await scanner.close()


async def test_a_reading_that_is_not_renewed_goes_stale(own):
    plc = own(FaultyPlc({1: {0: 5}}))
    source = ModbusSource("plc", own(link_to(plc.port, timeout=0.2)), 1, [Point("holding", 0)])
    await until_good(source)
    await asyncio.sleep(0.35)
    assert Scanner([source], period=0.05).latest(0).quality.tolist() == [[Quality.STALE]]


async def test_pauses_and_a_connection_for_each_poll(own):
    plc = own(FaultyPlc({1: two_blocks()}))
    link = link_to(plc.port, pause_after_connect=0.2, pause_between_requests=0.1, reconnect_each_poll=True)
    source = ModbusSource("plc", link, 1, TWO_BLOCKS)
    started = time.monotonic()
    await source.poll()
    await source.poll()
    assert plc.accepted == 2
    assert plc.requests[0]["at"] - started >= 0.29
    assert plc.requests[1]["at"] - plc.requests[0]["at"] >= 0.09


async def test_a_hang_up_during_the_pause_before_a_request_costs_no_value(own):
    plc = own(FaultyPlc({1: two_blocks()}))
    plc.always = lambda *request: "last reply"
    source = ModbusSource("plc", own(link_to(plc.port, pause_between_requests=0.03)), 1, TWO_BLOCKS)
    await source.poll()
    assert (source.fault, source.values.tolist()) == (None, [11, 22])


async def test_it_recovers_from_a_pulled_cable(own):
    cable = own(Cable(own(FaultyPlc({1: two_blocks()})).port))
    source = ModbusSource("plc", own(link_to(cable.port)), 1, TWO_BLOCKS)
    await until_good(source)
    cable.pull()
    await source.poll()
    assert "no reply from unit 1" in str(source.fault)
    cable.plug()
    assert await until_good(source) == [11, 22]


async def test_each_link_keeps_its_own_timeout(own):
    async def seconds_to_fail(timeout):
        plc = own(FaultyPlc({}))
        source, started = (
            ModbusSource("plc", own(link_to(plc.port, timeout=timeout)), 1, TWO_BLOCKS),
            time.monotonic(),
        )
        await source.poll()
        assert "no reply" in str(source.fault)
        return time.monotonic() - started

    long, short = await asyncio.gather(seconds_to_fail(0.6), seconds_to_fail(0.05))
    assert 0.05 <= short < 0.6 <= long


async def test_retries_back_off():
    source = ModbusSource("plc", link_to(free_port()), 1, TWO_BLOCKS)
    scanner, started = Scanner([source], period=0.05), time.monotonic()
    while time.monotonic() - started < 2:
        await scanner.scan(0)
        await asyncio.sleep(0.01)
    await scanner.close()
    assert 2 <= source.failures <= 4  # after about 0.5, 1 and 2 s


async def test_the_backup_host_takes_over_and_hands_back(own):
    main, backup = own(FaultyPlc({1: {0: 1}})), own(FaultyPlc({1: {0: 2}}))
    link = own(link_to(0, hosts=(("127.0.0.1", main.port), ("127.0.0.1", backup.port))))
    source = ModbusSource("plc", link, 1, [Point("holding", 0)])
    assert await until_good(source) == [1]
    main.close()
    assert await until_good(source) == [2]
    main.start()
    backup.close()
    assert await until_good(source) == [1]


@pytest.mark.parametrize(
    ("keys", "words", "expected"),
    [
        ({"type": "int16", "scale": 0.1, "offset": -5}, [1234], 118.4),
        ({"type": "int16"}, [0x7FFF], Quality.NO_VALUE),
        ({"type": "int16"}, [0x8000], Quality.NO_VALUE),
        ({"type": "uint16", "scale": 0.001}, [0xFFFF], Quality.NO_VALUE),
        ({"type": "uint16", "no_value": []}, [0x8000], 32768),
        ({"type": "int16", "no_value": ["0xD8F1"]}, [0xD8F1], Quality.NO_VALUE),
        ({"type": "int32"}, [0x8000, 0], Quality.NO_VALUE),
        ({"type": "float32"}, [0x7FC0, 0], Quality.NO_VALUE),
        ({"type": "float32"}, [0x7F80, 0], Quality.NO_VALUE),
        ({"type": "uint16", "raw_range": [0, 65535], "range": [0, 65.535]}, [0x8000], 32.768),
        ({"type": "int16", "raw_range": [4000, 20000], "range": [-100, 700]}, [12000], 300),
        ({"type": "int16", "raw_range": [4000, 20000], "range": [-100, 700]}, [3900], -105),
        ({"type": "int16", "raw_range": [4000, 20000], "range": [-100, 700]}, [3600], Quality.OUT_OF_RANGE),
        ({"type": "int16", "raw_range": [4000, 20000], "range": [-100, 700]}, [21000], Quality.OUT_OF_RANGE),
    ],
)
async def test_scaling_and_codes_for_no_value(own, keys, words, expected):
    signal = Signal.model_validate({"source": "plc", "holding": 0, **keys})
    plc = own(FaultyPlc({1: dict(enumerate(words))}))
    source = ModbusSource("plc", own(link_to(plc.port)), 1, [signal.point("ABCD")])
    await until_good(source)
    scaled = Scaler([signal.scaling()])(Readings(np.zeros(1), source.values[None], source.quality[None]))
    if isinstance(expected, Quality):
        assert scaled.quality[0, 0] == expected
        assert np.isnan(scaled.values[0, 0])
    else:
        assert scaled.values[0, 0] == pytest.approx(expected)


GATEWAYS = {
    "tcp": {},
    "rtu": {"rtu": True},
    "id 0": {"ids": b"\0\0"},
    "id 7": {"ids": b"\0\7"},
    "newest id": {"ids": "newest"},
}


def through(own, gateway, units, points=TWO_BLOCKS, **settings):
    plc = own(FaultyPlc(units, **GATEWAYS[gateway]))
    link = own(link_to(plc.port, gateway == "rtu", ignore_transaction_ids=gateway == "id 7", **settings))
    return plc, ModbusSource("plc", link, 1, points)


def assert_none_wrong(source, expected):
    assert all(
        np.isnan(value) or value == right for value, right in zip(source.values, expected, strict=True)
    )


@pytest.mark.parametrize("gateway", GATEWAYS)
@pytest.mark.parametrize("delay", [0.13, 0.27, 0.55])
async def test_a_late_reply_swaps_no_value(own, gateway, delay):
    plc, source = through(own, gateway, {1: two_blocks()}, timeout=0.1)
    await until_good(source)
    plc.delay = delay
    plc.faults.extend(["late", None, None, "late", "late", None, "late"])
    while plc.faults:
        await source.poll()
        assert_none_wrong(source, [11, 22])
    assert await until_good(source) == [11, 22]


@pytest.mark.parametrize("gateway", GATEWAYS)
async def test_random_faults_never_give_a_wrong_value(own, gateway):
    points = [Point("holding", 100 * index, "float32") for index in range(4)]
    registers = {100 * i + w: word for i in range(4) for w, word in enumerate(float_words(i + 1))}
    plc, source = through(own, gateway, {1: registers}, points, timeout=0.05)
    kinds = ["late", "late", "silent", "short", "other unit", "hang up", "last reply", "garbage", 4, 6, 11]
    plc.delay = 0.08
    plc.faults.extend(random.Random(gateway).choices([*kinds, *[None] * 22], k=200))
    read = 0
    while plc.faults:
        await source.poll()
        assert_none_wrong(source, [1, 2, 3, 4])
        read += np.isfinite(source.values).sum()
    assert read > 30


async def test_a_reply_left_over_from_an_earlier_process_is_not_believed(own):
    plc, earlier = through(own, "rtu", {1: two_blocks()})
    await until_good(earlier)
    plc.delay = 0.2
    plc.faults.extend([None, "late"])
    with pytest.raises(TimeoutError):
        await asyncio.wait_for(earlier.poll(), 0.1)
    await earlier.close()
    source = ModbusSource("plc", own(link_to(plc.port, rtu=True, timeout=1)), 1, TWO_BLOCKS)
    await source.poll()
    assert source.values.tolist() == [11, 22]


@pytest.mark.parametrize("gateway", GATEWAYS)
@pytest.mark.parametrize("first", [0, 11])
@pytest.mark.parametrize("refuses_half_a_float", [False, True])
async def test_a_reply_sent_twice_is_not_taken_for_the_next(own, gateway, first, refuses_half_a_float):
    plc, source = through(own, gateway, {1: two_blocks() | dict(enumerate(float_words(first)))}, timeout=0.1)
    plc.always = lambda unit, start, count: 3 if refuses_half_a_float and count == 1 else None
    await until_good(source)
    plc.faults.append("twice")
    await source.poll()
    assert_none_wrong(source, [first, 22])
    assert await until_good(source) == [first, 22]


async def test_equal_values_need_no_marker_where_one_would_cost_a_timeout(own):
    plc, source = through(own, "rtu", {1: dict(zip((0, 1, 100, 101), float_words(450, 450), strict=True))})
    plc.always = lambda unit, start, count: 3 if count == 1 else None
    await until_good(source)
    plc.requests.clear()
    assert await until_good(source) == [450, 450]
    assert {request["count"] for request in plc.requests} == {2}


async def test_a_device_that_ignores_unusual_reads_is_still_read(own):
    plc, source = through(own, "rtu", {1: two_blocks()}, timeout=0.1)
    plc.always = lambda unit, start, count: None if count == 2 else "silent"
    assert await until_good(source) == [11, 22]
    plc.delay = 0.15
    plc.faults.append("late")
    await source.poll()
    assert_none_wrong(source, [11, 22])
    assert await until_good(source) == [11, 22]


def on_serial_line(own, plc, points, **settings):
    link = own(Link(LinkSettings("modbus-rtu", device=plc.device, parity="N", timeout=0.5, **settings)))
    return ModbusSource("plc", link, 1, points)


@pytest.mark.parametrize("echo", [False, True])
async def test_the_echo_of_a_two_wire_adapter_is_dropped(own, echo):
    """The request for register 769 is also a well-formed reply, whose first word is 256."""
    plc = own(SerialPlc({1: {769: 450, 770: 0, 512: 7, 513: 0}}, echo=echo))
    source = on_serial_line(own, plc, [Point("holding", 769), Point("holding", 512)])
    assert await until_good(source) == [450, 7]
    assert source.failures == 0


@pytest.mark.parametrize("baudrate", [1200, 9600])
async def test_frames_are_three_and_a_half_characters_apart(own, baudrate):
    plc = own(SerialPlc({1: two_blocks()}))
    source = on_serial_line(own, plc, TWO_BLOCKS, baudrate=baudrate)
    for _ in range(3):
        await source.poll()
    assert len(plc.silences) >= 5
    assert min(plc.silences) >= 3.5 * 11 / baudrate


async def test_a_busy_device_is_asked_again_within_the_poll(own):
    points = [Point("holding", 100 * index) for index in range(6)]
    plc, source = through(own, "tcp", {1: {100 * i + w: i for i in range(6) for w in (0, 1)}}, points)
    plc.always = lambda *request: 6 if len(plc.requests) % 10 == 0 else None
    for _ in range(20):
        await source.poll()
        assert source.values.tolist() == list(range(6))


@pytest.mark.parametrize(
    ("fault", "quality", "cause"),
    [
        (4, Quality.BAD, "device failure"),
        (6, Quality.NO_ANSWER, "device busy"),
        ("silent", Quality.NO_ANSWER, "no reply"),
    ],
)
async def test_a_request_that_always_fails_costs_only_its_own_values(own, fault, quality, cause):
    plc, source = through(own, "tcp", {1: two_blocks()}, timeout=0.1)
    await until_good(source)
    plc.always = lambda unit, start, count: fault if start == 0 else None
    for _ in range(6):
        await source.poll()
        assert (source.quality.tolist(), source.values[1]) == ([quality, Quality.GOOD], 22)
    assert cause in f"{source.partial_fault} {source.details}"


async def test_an_exception_for_one_unit_leaves_the_shared_link_open(own):
    plc = own(FaultyPlc({1: two_blocks(), 2: two_blocks()}))
    plc.always = lambda unit, start, count: 11 if unit == 2 else None
    link = own(link_to(plc.port))
    fine, lost = (ModbusSource("plc", link, unit, TWO_BLOCKS) for unit in (1, 2))
    for _ in range(4):
        await lost.poll()
        await fine.poll()
        assert fine.values.tolist() == [11, 22]
    assert (plc.accepted, str(lost.fault)) == (1, "unit 2: it does not answer the gateway (exception 11)")


@pytest.mark.parametrize("gateway", ["tcp", "rtu"])
async def test_a_device_that_hangs_up_after_each_reply(own, gateway):
    plc, source = through(own, gateway, {1: two_blocks()})
    plc.always = lambda *request: "last reply"
    for _ in range(5):
        await source.poll()
        assert source.values.tolist() == [11, 22]


@pytest.mark.parametrize(
    ("gateway", "fault", "cause"),
    [
        ("tcp", "other transaction", "another transaction id"),
        ("tcp", "other unit", "a reply from unit 8"),
        ("tcp", "hang up", "closed the connection"),
        ("tcp", "garbage", "announces 250 bytes"),
        ("rtu", "bad crc", "bad CRC: 01 03"),
        ("rtu", "garbage", "no whole frame: 01 03 fa"),
        ("tcp", 4, "device failure"),
    ],
)
async def test_a_fault_says_what_arrived(own, gateway, fault, cause):
    plc, source = through(own, gateway, {1: two_blocks()}, timeout=0.1)
    plc.always = lambda *request: fault
    await source.poll()
    assert cause in str(source.fault)
    assert source.fault.check != "link"


async def test_a_fault_gives_the_systems_error(own, tmp_path):
    plc = own(SerialPlc({1: two_blocks()}))
    await until_good(on_serial_line(own, plc, TWO_BLOCKS))
    for source, cause in (
        (on_serial_line(own, plc, TWO_BLOCKS), "another program is using it"),
        (on_serial_line(own, SimpleNamespace(device=str(tmp_path / "tty")), TWO_BLOCKS), "no such file"),
        (ModbusSource("plc", link_to(free_port()), 1, TWO_BLOCKS), "connection refused"),
    ):
        await source.poll()
        assert cause in str(source.fault)


async def test_bcd_and_text_from_libmodbus(libmodbus, own):
    server = own(LibmodbusServer(libmodbus))
    server.set("holding", 0, [0x0450, 0x5678, 0x1234, 0x12A4])
    server.set("holding", 10, struct.unpack(">12H", b" -25.09\0" + b"64,2 3  " + b"Fault   "))
    points = [
        Point("holding", 0, "bcd16"),
        Point("holding", 1, "bcd32", "CDAB"),
        Point("holding", 10, "text", characters=8),
        Point("holding", 14, "text", "BADC", characters=6),
        Point("holding", 3, "bcd16"),
        Point("holding", 18, "text", characters=8),
    ]
    source = ModbusSource("plc", own(link_to(server.port, timeout=2)), 1, points)
    np.testing.assert_equal(await until_good(source), [450, 12345678, -25.09, 462.3, np.nan, np.nan])
    assert source.details[4] == "holding 3 holds 12A4, which is no number as bcd16"


@given(st.binary(max_size=40))
def test_no_bytes_break_the_reading_of_frames(data):
    request = Request(1, "holding", 0, 2)
    for take in (take_tcp_reply, lambda received: take_rtu_reply(received, request)):
        with suppress(FramingError):
            reply = take(bytearray(data))
            assert reply is None or reply.data in data


@given(st.binary(max_size=3), st.integers(0, 65535), st.binary(min_size=4, max_size=4), st.integers(1, 5))
def test_an_rtu_reply_is_found_behind_noise_and_echo_in_any_pieces(noise, start, data, piece):
    request, body = Request(9, "input", start, 2), b"\x09\x04\x04" + data
    arriving, received, replies = noise + request.rtu_frame() + body + crc(body), bytearray(), []
    for place in range(0, len(arriving), piece):
        received += arriving[place : place + piece]
        replies.append(take_rtu_reply(received, request))
    assert [reply.data for reply in replies if reply] == [data]
