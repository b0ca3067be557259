import random
import re
import struct
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_bridge.protocols import load_protocol
from firmware_bridge.protocols.text import parse_line
from tests.firmware_bridge.streams import PROTOCOLS, as_decoded, eeg, joined

CYTON_UV = 0.02235174
THINKGEAR_UV = 0.2197266
COUNTED = [name for name in PROTOCOLS if name not in ("thinkgear", "text")]


def decode(name, data, cuts=(), n_inputs=None):
    protocol = load_protocol(name)
    protocol.headset = protocol.headset._replace(n_inputs=n_inputs or protocol.headset.n_inputs)
    decoder, runs = protocol.decoder(), []
    for start, stop in pairwise([0, *sorted(cuts), len(data)]):
        decoder.expect(start % 7)
        n_ready = decoder.feed(data[start:stop])
        taken = decoder.take()
        assert n_ready == sum(len(run.samples) for run in taken)
        runs += taken
    return runs


def positions(runs):
    """The number that the decoder's accounting gives each sample."""
    steps = [step for run in runs for step in [run.lost + 1] + [1] * (len(run.samples) - 1)]
    return np.cumsum(steps, dtype=int) - 1


def stream(name, n_samples, seed=0):
    protocol = load_protocol(name)
    signal = eeg(n_samples, protocol.headset.n_inputs, seed)
    if protocol.dc_coupled:  # offsets whose top bytes look like a header and a footer
        signal[:, 2:4] += np.array([0xA08000 - 2**24, 0xC08000 - 2**24]) * CYTON_UV
    return protocol.encode(signal, 0), as_decoded(name, signal)


def cyton_packet(count, values, footer=0xC0):
    body = b"".join(value.to_bytes(3, signed=True) for value in values)
    return bytes([0xA0, count % 256]) + body + bytes(6) + bytes([footer])


@pytest.mark.parametrize("footer", range(0xC0, 0xD0))
def test_cyton_scale_sign_and_rails_under_every_footer(footer):
    counts = [0, 1, -1, 8388607, -8388608, 0x123456, -70000, 256]
    samples = joined(decode("cyton", b"".join(cyton_packet(n, counts, footer) for n in range(250, 260))))
    np.testing.assert_allclose(samples, np.tile(counts, (10, 1)) * CYTON_UV, rtol=1e-6)
    assert samples[0, 3] == pytest.approx(187500.0)


def test_cyton_footer_may_change_from_packet_to_packet():
    data = b"".join(cyton_packet(n, [n] * 8, 0xC3 + n % 2) for n in range(20))
    np.testing.assert_array_equal(np.rint(joined(decode("cyton", data))[:, 0] / CYTON_UV), range(19))


@pytest.mark.parametrize("missing", [20, 21])
def test_daisy_pairs_even_with_odd_and_never_uses_a_stale_half(missing):
    data = b"".join(cyton_packet(n, [n] * 8) for n in range(41) if n != missing)
    runs = decode("daisy", data)
    expected = [[n] * 8 + [n - 1] * 8 for n in range(3, 40, 2) if n != 21]
    np.testing.assert_array_equal(np.rint(joined(runs) / CYTON_UV), expected)
    assert [(run.lost, run.broken) for run in runs] == [(0, False), (1, True)]


def test_chords_and_openeeg_counts_are_centred():
    values = [0, 1, 511, 512, 700, 1023]
    chords = b"".join(struct.pack(">3B6HB", 0xC7, 0x7C, n, *values, 1) for n in range(5))
    openeeg = b"".join(struct.pack(">4B6HB", 0xA5, 0x5A, 2, n, *values, 0x0F) for n in range(5))
    for name, data in ("chords", chords), ("openeeg", openeeg):
        np.testing.assert_array_equal(joined(decode(name, data)), [[-512, -511, -1, 0, 188, 511]] * 5)


def thinkgear_frame(*payload):
    return bytes([0xAA, 0xAA, len(payload), *payload, 255 - sum(payload) % 256])


def test_thinkgear_rows_extensions_and_extra_sync_bytes():
    data = bytes.fromhex("AA AA 04 80 02 FF 9C E2")
    data += b"\xaa" + thinkgear_frame(0x55, 0x80, 2, 9, 9, 0x7E, 1, 0x90, 3, 1, 2, 3, 0x80, 2, 0, 7)
    (run,) = decode("thinkgear", data)
    np.testing.assert_allclose(run.samples, [[-100 * THINKGEAR_UV], [7 * THINKGEAR_UV]], rtol=1e-6)


def test_thinkgear_capture_decodes_exactly(shared_data):
    data = (shared_data / "formats" / "thinkgear_capture.bin").read_bytes()
    expected = [struct.unpack(">h", raw)[0] for raw in re.findall(rb"(?s)\xaa\xaa\x04\x80\x02(..).", data)]
    runs = decode("thinkgear", data, range(0, len(data), 97))
    assert len(expected) == 32721
    np.testing.assert_allclose(joined(runs)[:, 0], np.array(expected) * THINKGEAR_UV, rtol=1e-6)
    assert not any(run.broken for run in runs)


@pytest.mark.parametrize(
    ("line", "row"),
    [
        (b"512\r", [512]),
        (b"-1.5, 2e1;+3\t4 ", [-1.5, 20, 3, 4]),
        (b"A0:12,ch_2: -7 >c3:1 x=2", [12, -7, 1, 2]),
        *((bad, None) for bad in (b"nan", b"1,inf", b"ovf", b"1_0", b"1.2.3", b"1-2", b"\xff1", b"1 " * 600)),
    ],
)
def test_text_line_forms(line, row):
    assert parse_line(line) == row


def test_text_drops_the_partial_first_line_and_counts_bad_ones():
    runs = decode("text", b"3,4\n1,2\n\r\n2,3\nnan,1\n7\n3,4\n4,", n_inputs=2)
    assert [(run.samples.tolist(), run.lost) for run in runs] == [([[1, 2], [2, 3]], 0), ([[3, 4]], 2)]


def test_text_tells_two_joined_lines_from_a_real_step():
    lines = [500 + n % 7 for n in range(40)]
    runs = decode(
        "text", b"\n" + b"".join(b"%d\n" % n for n in [*lines, 50503, *lines, 1023, 1023]), n_inputs=1
    )
    assert [run.samples[:, 0].tolist() for run in runs] == [lines, [*lines, 1023, 1023]]


@pytest.mark.parametrize("name", PROTOCOLS)
@given(seed=st.integers(0, 999), cuts=st.lists(st.integers(0, 4000), max_size=30))
def test_round_trip_in_any_chunks(name, seed, cuts):
    packets, expected = stream(name, 600, seed)
    runs = decode(name, b"".join(packets), cuts)
    np.testing.assert_allclose(joined(runs), expected, atol=1e-9)
    assert not any(run.broken or run.lost for run in runs)


@pytest.mark.parametrize("name", COUNTED)
@pytest.mark.parametrize("n_lost", [1, 3, 100])
def test_losses_are_counted_across_the_wrap_and_repeats_dropped(name, n_lost):
    packets, expected = stream(name, 400)
    runs = decode(name, b"".join([*packets[:51], *packets[50:254], *packets[254 + n_lost :]]))
    kept = [*range(254), *range(254 + n_lost, 400)]
    np.testing.assert_array_equal(positions(runs), kept)
    np.testing.assert_allclose(joined(runs), expected[kept], atol=1e-9)


@pytest.mark.parametrize("name", COUNTED)
def test_no_sample_ever_comes_from_a_cut_packet_or_garbage(name):
    packets, expected = stream(name, 30_000)
    chance = random.Random(0)
    for at in range(100, len(packets) - 100, 20):
        cut = chance.randrange(1, len(packets[at]))
        junk = chance.randbytes(chance.choice([0, chance.randint(1, 70)]))
        if len(junk) != len(packets[at]) - cut:  # bytes changed in place leave no trace without a checksum
            packets[at] = packets[at][:cut] + junk
    runs = decode(name, b"".join(packets))
    np.testing.assert_allclose(joined(runs), expected[positions(runs)], atol=1e-9)
    assert len(joined(runs)) > 0.94 * len(packets)


@pytest.mark.parametrize("name", ["thinkgear", "text"])
def test_damage_without_a_counter_is_marked_and_never_a_spike(name):
    packets, expected = stream(name, 20_000)
    chance = random.Random(0)
    damaged = range(100, len(packets) - 100, 50)
    for at in damaged:
        packets[at] = packets[at][: chance.randrange(3, 7)] + chance.randbytes(chance.randint(3, 40))
    runs = decode(name, b"".join(packets))
    assert abs(joined(runs)).max() <= abs(expected).max() + 1e-9
    assert sum(run.broken for run in runs) >= 0.99 * len(damaged)
    assert len(joined(runs)) > 0.93 * len(packets)


@pytest.mark.parametrize("name", PROTOCOLS)
@given(data=st.data())
def test_fuzzed_streams_decode_alike_in_any_chunks_and_recover(name, data):
    packets, expected = stream(name, 200)
    clean = b"".join(packets[:100])
    slices = st.tuples(st.integers(0, len(clean)), st.integers(0, 300)).map(lambda s: clean[s[0] :][: s[1]])
    fuzzed = b"".join(data.draw(st.lists(slices | st.binary(max_size=80), max_size=20))) + b"".join(
        packets[100:]
    )
    whole = decode(name, fuzzed)
    pieces = decode(name, fuzzed, data.draw(st.lists(st.integers(0, len(fuzzed)), max_size=40)))
    np.testing.assert_array_equal(joined(whole), joined(pieces))
    np.testing.assert_array_equal(positions(whole), positions(pieces))
    tails = expected[-60:], expected[-61:-1]  # the last packet may be waiting for one to vouch for it
    assert any(np.allclose(joined(whole)[-60:], tail, rtol=0, atol=1e-9) for tail in tails)


@pytest.mark.parametrize("name", PROTOCOLS)
@pytest.mark.parametrize(
    "junk", [random.Random(0).randbytes(300_000), b"\xaa\xa0\xc0" * 50_000, b"7" * 200_000], ids=len
)
def test_pure_garbage_gives_no_samples_and_is_not_kept(name, junk):
    decoder = load_protocol(name).decoder()
    assert sum(decoder.feed(junk[at : at + 4096]) for at in range(0, len(junk), 4096)) == 0
    assert len(decoder._rest) <= 1025
