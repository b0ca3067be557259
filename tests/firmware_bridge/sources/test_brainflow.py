import gc
import threading

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_bridge.emulation.emulator import Emulator, Fault
from firmware_bridge.errors import InputError
from firmware_bridge.headsets import HEADSETS, find_headset
from firmware_bridge.recordings import Recording
from firmware_bridge.sources import library_link, open_source
from firmware_bridge.sources.brainflow_boards import describe_board, find_board, input_params, load_library
from firmware_bridge.sources.counting import Counting, Tally
from tests.firmware_bridge.streams import eeg, joined, read_samples, read_to_state


@pytest.fixture(scope="module")
def library():
    return load_library()


def described(library, board):
    name, number = find_board(library, board)
    return describe_board(name, library.BoardShim.get_board_descr(number))


def wired(name):
    headset = HEADSETS[name]
    samples = eeg(5000, headset.n_inputs) + np.linspace(-150_000, 150_000, headset.n_inputs)
    return Recording(samples, headset.rate_hz, tuple(map(str, range(headset.n_inputs))))


@pytest.mark.parametrize("name", ["cyton", "daisy"])
def test_brainflows_own_driver_reads_the_emulator_as_we_do(name):
    read = {}
    with Emulator(name, wired(name), speed=4) as emulator:
        for kind in (f"brainflow:{name}", name):
            with open_source(f"{kind}:{emulator.port}", fast=True) as source:
                items = read_samples(source, 600)
            assert source.info.channels[:3] == ("ch1", "ch2", "ch3")
            assert not any(getattr(item, "broken", False) for item in items)
            read[kind] = joined(items)[:600]
    np.testing.assert_allclose(read[f"brainflow:{name}"], read[name], rtol=1e-12)
    np.testing.assert_allclose(read[name], wired(name).samples[:600], atol=0.012)


@pytest.mark.parametrize("name", ["cyton", "daisy"])
def test_what_the_driver_makes_of_cut_packets_is_kept_out(name):
    faults = [Fault("cut", 0.5 + 0.2 * n, 0.0) for n in range(80)]
    with (
        Emulator(name, wired(name), 20, faults=faults) as emulator,
        open_source(f"brainflow:{name}:{emulator.port}", fast=True) as source,
    ):
        chunks = [item for item in read_samples(source, 2000) if hasattr(item, "samples")]
    place = 0
    for chunk in chunks:
        place += chunk.lost + len(chunk.samples)
        np.testing.assert_allclose(
            chunk.samples, wired(name).samples[place - len(chunk.samples) : place], atol=0.012
        )
    assert sum(chunk.broken for chunk in chunks) > 30


def test_a_vanished_port_is_released_and_found_again(tmp_path):
    link = tmp_path / "headset"
    with Emulator("cyton", wired("cyton"), link=link) as emulator:
        stale = open_source(f"brainflow:cyton:{link}")
        stale.close()
        with open_source("brainflow:cyton", parameters={"serial_port": str(link)}) as source:
            del stale
            gc.collect()  # must not release the board that both stood for
            read_samples(source, 20)
            with pytest.raises(InputError, match="busy"):
                open_source(f"cyton:{link}")
            emulator.inject("vanish", 1.0)
            read_to_state(source, "disconnected")
            read_to_state(source, "streaming")
            assert source.read(16, 5.0).broken


def test_the_synthetic_board_streams_and_a_file_plays_back(library, tmp_path):
    with open_source("brainflow:synthetic", "C3,C4", rate_hz=250.0) as source:
        assert joined(read_samples(source, 20)).shape[1] == 16
    rows = np.zeros((500, 24))
    rows[:, 0], rows[:, 1:9], rows[:, 22] = np.arange(500) % 256, eeg(500, 8), np.arange(500) / 250
    np.savetxt(tmp_path / "raw.csv", rows, delimiter="\t")
    parameters = {"file": str(tmp_path / "raw.csv"), "master_board": "cyton"}
    with open_source("brainflow:playback-file", parameters=parameters) as source:
        np.testing.assert_allclose(joined(read_samples(source, 50))[:50], rows[:50, 1:9])


@pytest.mark.parametrize("text", ["CYTON_DAISY_BOARD", "cyton-daisy", "daisy", "2"])
def test_a_board_has_many_spellings(library, text):
    assert find_board(library, text) == ("cyton-daisy", 2)


def test_ids_keep_their_sign(library):
    assert [find_board(library, text)[0] for text in ("-1", "1")] == ["synthetic", "ganglion"]


@pytest.mark.parametrize(
    "name", [n for n, h in HEADSETS.items() if h.source.startswith(("brainflow", "cy", "da"))]
)
def test_our_profiles_agree_with_brainflow_and_wired_boards_get_no_names(library, name):
    ours, (theirs, _) = find_headset(name.upper()), described(library, name)
    assert (theirs.rate_hz, theirs.n_inputs, theirs.positions) == (
        ours.rate_hz,
        ours.n_inputs,
        ours.positions,
    )


NUMBERS = {
    "cyton": [n % 256 for n in range(600)],
    "daisy": [2 * n % 256 for n in range(600)],
    "ganglion": [100 + n // 2 % 100 for n in range(600)],
    "muse-s": [(65530 + n // 12) % 65536 for n in range(600)],
    "unicorn": list(range(70000, 70600)),
}


@pytest.mark.parametrize("board", NUMBERS)
@given(step=st.integers(1, 100))
def test_each_board_counts_packets_in_its_own_way(library, board, step):
    counting = described(library, board)[1]
    kept = np.r_[0:240, 264:600]
    tally = Tally(counting)
    for start in range(0, len(kept), step):
        rows = kept[start : start + step]
        tally.add_numbered(rows[:, None] * 1.0, np.array(NUMBERS[board], float)[rows])
    first, second = tally.take()
    assert (first.lost, second.lost, second.broken) == (0, 24 + counting.unchecked, True)
    assert first.samples[-1] + second.lost + 1 == second.samples[0] == 264


@pytest.mark.parametrize(
    ("board", "numbers"),
    [
        ("ganglion", [99, 99, 100, 100, 0, 1, 1, 2, 2]),
        ("muse-s-athena", [256, 256, 257, 512, 512]),
        ("brainbit", [1, 5, 9]),
        ("unicorn", [2**24, 2**24, 2**24 + 2]),
    ],
)
def test_numbers_that_only_look_like_loss(library, board, numbers):
    tally = Tally(described(library, board)[1])
    tally.add_numbered(np.ones((len(numbers), 4)), np.array(numbers, float))
    assert [(len(run.samples), run.broken) for run in tally.take()] == [(len(numbers), False)]


def test_a_daisy_row_with_a_stale_half_is_dropped(library):
    tally, numbers = Tally(described(library, "daisy")[1]), np.array([2.0, 4, 6, 6, 10, 12, 14])
    tally.add_numbered(np.array([[2.0], [4], [6], [-1], [10], [12], [14]]), numbers)
    assert [(run.samples[:, 0].tolist(), run.lost) for run in tally.take()] == [([2, 4, 6], 0), ([10, 12], 1)]


@pytest.mark.parametrize(
    ("spec", "parameters", "message"),
    [
        ("brainflow:nothing", {}, "no board 'nothing'.*ganglion"),
        ("brainflow:", {}, "no board ''"),
        ("brainflow:emotibit", {}, "no EEG"),
        ("brainflow:cyton", {}, "brainflow:cyton:PORT"),
        ("brainflow:cyton:/nowhere/ttyUSB0", {}, "does not exist"),
        ("brainflow:cyton", {"port": "x"}, "no option 'port'.*serial_port"),
        ("brainflow:cyton", {"timeout": "soon"}, "whole number"),
        ("brainflow:playback-file", {}, "master_board"),
    ],
)
def test_bad_settings_name_their_fix(spec, parameters, message):
    with pytest.raises(InputError, match=message):
        open_source(spec, parameters=parameters)


def test_a_bluetooth_address_is_not_taken_for_a_port(library):
    params = input_params(library, "00:55:DA:B0:12:34", {"timeout": "15"})
    assert (params.mac_address, params.serial_port, params.timeout) == ("00:55:DA:B0:12:34", "", 15)


def test_a_wheel_without_an_arm_library_points_to_the_serial_sources(library, monkeypatch):
    def fail():
        raise OSError("libBoardController.so: No such file or directory")

    monkeypatch.setattr(library.BoardShim, "disable_board_logger", fail)
    with pytest.raises(InputError, match=r"ARM Linux.*cyton:PORT"):
        open_source("brainflow:synthetic")


def test_a_driver_that_hangs_blocks_nobody_and_is_reported(monkeypatch):
    release = threading.Event()

    class Hanging(library_link.LibraryLink):
        _open, _shut, _pull = release.wait, release.is_set, release.is_set

    connector = Hanging(Counting())
    assert not connector.connect(0.01)
    monkeypatch.setattr(library_link, "_HUNG_S", 0.0)
    with pytest.raises(InputError, match="off and on"):
        connector.connect(0.01)
    connector.disconnect()
    monkeypatch.undo()
    release.set()
    assert connector.connect(30.0)


@pytest.mark.parametrize("kind", ["cyton", "daisy", "brainflow:cyton", "brainflow:daisy"])
def test_inputs_without_a_wire_are_powered_down_until_the_next_client(kind):
    name = kind.removeprefix("brainflow:")
    played = wired(name)
    wiring = ["C3", "-", "C4"] if name == "cyton" else ["C3", *"--------", "C4"]
    expected = np.zeros((50, len(played.channels)))
    expected[:, [0, len(wiring) - 1]] = played.samples[:50, [0, len(wiring) - 1]]
    with Emulator(name, played, speed=4) as emulator:
        with open_source(f"{kind}:{emulator.port}", wiring=wiring, fast=True) as source:
            np.testing.assert_allclose(joined(read_samples(source, 50))[:50], expected, atol=0.012)
        with open_source(f"{name}:{emulator.port}", fast=True) as source:
            np.testing.assert_allclose(joined(read_samples(source, 50))[:50], played.samples[:50], atol=0.012)


@pytest.mark.parametrize("board", ["knight", "neuropawn-knight", "57", "neuropawn-knight-board-imu"])
def test_a_knight_is_sent_to_its_makers_streamer(board):
    with pytest.raises(InputError, match=r"inputs off.*lsl:NeuroPawnKnight"):
        open_source(f"brainflow:{board}:COM3")


def test_a_pieeg_names_the_build_that_it_needs():
    with pytest.raises(InputError, match="BUILD_PERIPHERY"):
        open_source("brainflow:pieeg")
