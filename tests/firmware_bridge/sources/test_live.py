"""Symptoms from the field, through the real serial source on a simulated line and clock."""

import random
import time
from itertools import pairwise

import numpy as np
import pytest

from firmware_bridge.emulation.amplifier import player
from firmware_bridge.emulation.board import Fault
from firmware_bridge.protocols import load_protocol
from firmware_bridge.sources import Chunk, Status
from tests.firmware_bridge.streams import as_decoded, eeg, joined, states
from tools.evaluation.virtual_headset import VirtualHeadset

SIGNAL = eeg(60_000, 16)
EACH_KIND = ["cyton", "daisy", "thinkgear", "chords-pico", "openeeg", "text"]


class Session:
    def __init__(self, name, *faults):
        signal = SIGNAL[:, : load_protocol(name).headset.n_inputs]
        self.headset = VirtualHeadset(name, player(signal, loop=True), map(Fault.parse, faults))
        self.source, self.items, self.times_s = self.headset.source(), [], []
        self.rate_hz = self.source.info.rate_hz

    def run(self, seconds):
        end_s = self.headset.now_s + seconds
        while (before_s := self.headset.now_s) < end_s:
            item = self.source.read(round(self.rate_hz / 16), 0.1)
            assert self.headset.now_s - before_s < 0.12, "a read overran its timeout"
            if item is not None:
                self.items.append(item)
                self.times_s.append(self.headset.now_s)
        return self

    @property
    def gaps(self):
        return [item.lost for item in self.items if isinstance(item, Chunk) and (item.broken or item.lost)]

    def first(self, state):
        at = [isinstance(item, Status) and item.state for item in self.items].index(state)
        return self.times_s[at], self.items[at].message

    def assert_in_place(self, name):
        """Each sample is the one that the board took at the place which the accounting gives it."""
        place = 0
        for chunk in (item for item in self.items if isinstance(item, Chunk)):
            place += chunk.lost + len(chunk.samples)
            expected = as_decoded(name, SIGNAL[place - len(chunk.samples) : place, : chunk.samples.shape[1]])
            np.testing.assert_allclose(chunk.samples, expected, atol=1e-9)


@pytest.mark.parametrize("name", EACH_KIND)
@pytest.mark.parametrize("fault", ["burst@0+8", "burst@2+3", "stall@2+0.9"])
def test_half_second_lumps_and_late_bursts_are_no_fault(name, fault):
    session = Session(name, fault).run(10)
    assert (states(session.items), session.gaps) == (["streaming"], [])
    session.assert_in_place(name)


def test_a_long_stall_is_reported_but_loses_nothing():
    session = Session("cyton", "stall@2+2.048").run(6)
    assert (states(session.items), session.gaps) == (["streaming", "silent", "streaming"], [])
    session.assert_in_place("cyton")


@pytest.mark.parametrize("name", ["cyton", "daisy", "chords-pico", "openeeg"])
@pytest.mark.parametrize("n_lost", [1, 127, 128, 255, 256, 257, 300])
def test_losses_are_sized_beyond_the_counter(name, n_lost):
    rate_hz = Session(name).rate_hz
    session = Session(name, f"lose@2+{n_lost / rate_hz}").run(7)
    assert session.gaps == [n_lost]
    session.assert_in_place(name)


@pytest.mark.parametrize("start_s", [2.05, 2.25, 2.45])
@pytest.mark.parametrize("n_lost", [5, 200, 300])
def test_a_loss_among_lumps_is_sized_too(start_s, n_lost):
    session = Session("cyton", "burst@0+9", f"lose@{start_s}+{n_lost / 250}").run(7)
    assert sum(session.gaps) == n_lost


@pytest.mark.parametrize("name", ["thinkgear", "text"])
def test_without_a_counter_the_clock_sizes_a_loss(name):
    session = Session(name, "lose@2+0.6").run(5)
    assert session.gaps == [pytest.approx(0.6 * session.rate_hz, abs=session.rate_hz / 16)]


@pytest.mark.parametrize("name", ["cyton", "daisy", "openeeg"])
def test_repeated_packets_are_neither_samples_nor_losses(name):
    session = Session(name, "repeat@1", "repeat@2+0.1").run(5)
    assert sum(session.gaps) == 0
    session.assert_in_place(name)


@pytest.mark.parametrize("name", ["cyton", "daisy", "chords-pico", "openeeg"])
def test_cut_packets_and_garbage_are_skipped_and_counted(name):
    session = Session(name, "cut@1", "garbage@2", "cut@3+0.1", "garbage@4+0.5").run(7)
    assert len(session.gaps) >= 3
    assert states(session.items) == ["streaming"]
    session.assert_in_place(name)


@pytest.mark.parametrize("name", EACH_KIND)
@pytest.mark.parametrize(
    ("fault", "state", "within_s"), [("silence", "silent", 1.2), ("vanish", "disconnected", 0.3)]
)
def test_a_lost_headset_is_reported_and_found_again(name, fault, state, within_s):
    session = Session(name, f"{fault}@2+6").run(25)
    at_s, advice = session.first(state)
    assert 2 <= at_s < 2 + within_s
    assert "Check" in advice
    assert states(session.items)[-1] == "streaming"
    assert len(session.gaps) == 1
    assert (len(joined(session.items)) + session.gaps[0]) / session.rate_hz == pytest.approx(25, abs=0.3)


def test_reconnecting_backs_off_then_asks_for_a_power_cycle():
    session = Session("cyton", "vanish@1+60").run(80)
    waits_s = [round(later - earlier, 1) for earlier, later in pairwise(session.headset.opened_at_s[1:])]
    assert waits_s[:6] == [0.5, 1, 2, 4, 8, 8]
    told = [item.message for item in session.items if isinstance(item, Status)]
    assert len(told) == 5, "each piece of advice is given once"
    assert "off and on" in told[-2]
    assert states(session.items)[-1] == "streaming"


@pytest.mark.parametrize("name", EACH_KIND)
@pytest.mark.parametrize(("fault", "factor"), [("slow", 0.5), ("fast", 2)])
def test_a_wrong_rate_is_measured_and_its_end_noticed(name, fault, factor):
    session = Session(name, f"{fault}@0+6").run(10)
    at_s, message = session.first("wrong_rate")
    assert at_s < 2.5
    assert int(message.split()[1]) == pytest.approx(factor * session.rate_hz, rel=0.1)
    assert states(session.items) == ["streaming", "wrong_rate", "streaming"]


@pytest.mark.parametrize(("true_hz", "wrong"), [(247.5, False), (252.5, False), (225.0, True), (275.0, True)])
def test_a_cheap_crystal_is_tolerated_but_a_tenth_is_not(true_hz, wrong):
    session = Session("cyton")
    protocol = session.headset.board.protocol
    protocol.headset = protocol.headset._replace(rate_hz=true_hz)
    session.run(120)
    assert (states(session.items), session.gaps) == (["streaming"] + ["wrong_rate"] * wrong, [])


def test_setting_the_date_changes_nothing(monkeypatch):
    session = Session("cyton").run(2)
    for jump_s in (3600, -86400):
        monkeypatch.setattr(time, "time", lambda jump_s=jump_s: 1e9 + jump_s)
        session.run(2)
    assert (states(session.items), session.gaps) == (["streaming"], [])


def test_a_reader_that_was_frozen_gets_old_samples_dated_and_the_overflow_counted():
    session = Session("cyton").run(2)
    session.headset.sleep(20)
    n_before = len(session.items)
    session.run(2).assert_in_place("cyton")
    assert session.items[n_before].arrived_s < 12
    assert len(session.gaps) == 1


def test_a_railed_input_arrives_at_full_scale():
    session = Session("cyton", "rail@1+1").run(3)
    assert (joined(session.items)[:, 0] == session.source.info.full_scale).sum() == 250


def test_off_skin_follows_the_headsets_own_report():
    session = Session("thinkgear").run(1.2)
    session.headset._incoming += bytes([0xAA, 0xAA, 2, 0x02, 200, 255 - 202])
    assert states(session.run(1.5).items) == ["streaming", "off_skin", "streaming"]


@pytest.mark.parametrize("name", ["cyton", "chords"])
def test_nothing_is_sent_in_mid_stream_and_a_hop_takes_few_reads(name, monkeypatch):
    calls = []
    for method in ("read", "write"):
        real = getattr(VirtualHeadset, method)
        monkeypatch.setattr(
            VirtualHeadset, method, lambda *a, m=method, real=real: calls.append(m) or real(*a)
        )
    session = Session(name).run(1)
    calls.clear()
    n_before = len(session.items)
    session.run(10)
    assert set(calls) == {"read"}
    assert len(calls) <= 2 * (len(session.items) - n_before)
    session.source.close()
    session.source.close()
    assert calls.count("write") == 1


@pytest.mark.parametrize("name", EACH_KIND)
def test_samples_that_come_early_are_refused_sooner_than_a_switch_dwells(name):
    session = Session(name, "slow@0+3", "fast@8.2+3").run(7)
    session.items, session.times_s = [], []
    assert 8.2 < session.run(8).first("wrong_rate")[0] < 8.2 + 0.35
    assert states(session.items) == ["wrong_rate", "streaming"]


@pytest.mark.parametrize("name", EACH_KIND)
def test_a_busy_computer_is_no_fault_of_the_headset(name):
    session, chance = Session(name), random.Random(0)
    for _ in range(150):
        session.headset.sleep(chance.choice([0.01, 0.05, 0.2, 0.7]))
        session.run(chance.uniform(0, 0.3))
    assert (states(session.items), session.gaps) == (["streaming"], [])


@pytest.mark.parametrize("name", EACH_KIND)
def test_neither_are_lumps_of_any_length_at_any_time(name):
    chance = random.Random(0)
    faults = [f"{chance.choice(['stall', 'burst'])}@{n * 0.9}+{chance.uniform(0.05, 0.8)}" for n in range(40)]
    session = Session(name, *faults).run(40)
    assert (states(session.items), session.gaps) == (["streaming"], [])


def test_most_of_a_hop_is_handed_on_before_its_last_sample_comes():
    session, sizes, late_s = Session("cyton").run(2), [], []
    for _ in range(40):
        chunk = session.source.read(16 - sum(sizes) % 16, 0.1)
        sizes.append(len(chunk.samples))
        late_s.append(session.headset.now_s - (session.headset.board.next_sample_s - 1 / 250))
    assert sizes[-20:] in ([15, 1] * 10, [1, 15] * 10)
    assert all(late < 0.0002 for late, size in zip(late_s[-20:], sizes[-20:], strict=True) if size == 1)
