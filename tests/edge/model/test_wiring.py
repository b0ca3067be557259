import dataclasses

import edfio
import mne
import numpy as np
import pytest
from msgspec.structs import replace

from edge.model import load_model, save_model
from edge.model.wiring import with_wiring
from firmware_bridge.emulation.emulator import Emulator
from firmware_bridge.errors import InputError
from firmware_bridge.headsets import HEADSETS
from firmware_bridge.recordings import ReadOptions, read_recording
from firmware_bridge.recordings.writer import write_recording
from firmware_bridge.sources import open_source
from firmware_bridge.sources.replay import wire
from firmware_bridge.sources.request import Request
from tests.conftest import ROOT
from trainer.training import train

STORED = ROOT / "tests/stored/version1"
WIRING = "-,C4,-,Cz,C3"


@pytest.fixture
def wired_model(tmp_path):
    """The stored model, whose electrodes are C3 and CP3."""
    save_model(replace(load_model(STORED / "auto.json"), inputs=(5, 3)), tmp_path / "wired.json")
    return tmp_path / "wired.json"


@pytest.mark.parametrize("suffix", [".bdf", ".edf"])
def test_a_recording_keeps_its_inputs_and_other_readers_open_it(muswitch, simulated_runs, tmp_path, suffix):
    path = tmp_path / f"day{suffix}"
    with Emulator("cyton", wire(simulated_runs[0], WIRING.split(",")), speed=50) as emulator:
        flags = f"--channels={WIRING}", "--task", "rest", "--free-rest-s", 5, "--fast", "--silent"
        assert muswitch("record", "--source", f"cyton:{emulator.port}", "-o", path, *flags).code == 0
    recording = read_recording(path)
    assert (recording.inputs, ",".join(recording.wiring)) == ((2, 4, 5), WIRING)
    assert recording.full_scale == pytest.approx(187_500)
    assert recording.pick(["C3", "C4"]).resampled(125).inputs == (5, 2)
    assert read_recording(path, ReadOptions(channels=("P4", "-", "P3"))).wiring == ("-", "P4", "-", "-", "P3")
    assert mne.io.read_raw(path, verbose="error").ch_names == ["C4", "Cz", "C3"]
    signals = (edfio.read_bdf if suffix == ".bdf" else edfio.read_edf)(path).signals
    assert signals[2].transducer_type.startswith("input 5")


@pytest.mark.parametrize("inputs", [(1,), (1, 1), (0, 1), (1, 10**9)])
def test_inputs_that_cannot_be_a_wiring_count_as_unknown_or_are_refused(inputs, tmp_path):
    assert (
        dataclasses.replace(read_recording(STORED / "recording.bdf").pick(["C3", "Cz"]), inputs=inputs).wiring
        == ()
    )
    with pytest.raises(InputError, match="an input of its own"):
        save_model(replace(load_model(STORED / "auto.json"), inputs=inputs), tmp_path / "m.json")


def test_run_needs_no_channels_after_record_and_train(muswitch, simulated_runs, tmp_path):
    board = simulated_runs[0].channels[::-1]
    write_recording(tmp_path / "day.bdf", wire(simulated_runs[0], board))
    model = train(tmp_path / "day.bdf", validate=False)
    assert model.inputs == tuple(board.index(name) + 1 for name in model.electrodes)
    save_model(model, tmp_path / "model.json")

    def decisions(*flags):
        with Emulator("cyton", wire(simulated_runs[1], board), speed=20) as emulator:
            source = "--source", f"cyton:{emulator.port}", "--fast", "--duration", 5
            outcome = muswitch("run", tmp_path / "model.json", *source, *flags, "--json")
        assert "wiring" not in outcome.err
        return [event["probabilities"] for event in outcome.events if event["event"] == "decision"]

    assert decisions() == decisions("--channels", ",".join(board)) != []


def test_recordings_wired_unalike_give_the_last_wiring_and_a_warning():
    model, recording = load_model(STORED / "auto.json"), read_recording(STORED / "recording.bdf")
    first, second = (dataclasses.replace(recording, inputs=inputs) for inputs in [(1, 2, 3), (6, 5, 4)])
    assert with_wiring(model, [recording]) == model
    assert with_wiring(model, [first, first]).warnings == model.warnings
    mixed = with_wiring(model, [first, second, recording])
    assert mixed.wiring[5] == "C3" and "C3 on input 6" in mixed.warnings[-1].message


@pytest.mark.parametrize("command", ["run", "check", "recentre"])
def test_a_list_that_contradicts_the_model_is_warned_of(muswitch, wired_model, command):
    flags = "--source", f"replay:{STORED / 'recording.bdf'}", "--fast"
    flags += ("--silent",) if command == "recentre" else ()
    assert (
        "C3 on input 1 (it was on 5)" in muswitch(command, wired_model, *flags, "--channels", "C3,Cz,CP3").err
    )
    assert "differs" not in muswitch(command, wired_model, *flags, "--channels", "Cz,-,CP3,-,C3").err


def test_with_the_wiring_unknown_no_numbering_is_made_up(muswitch, simulated_files, simulated_model):
    with Emulator("cyton", lambda n: np.zeros((n, 8))) as emulator:
        outcome = muswitch("run", simulated_files[0], "--source", f"cyton:{emulator.port}")
    assert outcome.code == 2 and "does not know its wiring" in outcome.err
    assert not any(name in outcome.err.partition("know its wiring")[2] for name in simulated_model.electrodes)


def test_the_default_yields_to_a_headset_s_own_positions_and_must_fit_the_board():
    request = Request(
        "kind", "here", None, None, False, None, None, {}, ReadOptions(), print, ("-",) * 4 + ("C3",)
    )
    assert request.describe(HEADSETS["cyton"]).channels == ("-", "-", "-", "-", "C3", "-", "-", "-")
    assert request.describe(HEADSETS["unicorn"]).channels == HEADSETS["unicorn"].positions
    with pytest.raises(InputError, match=r"C3 on input 5, but kind:here has only 4"):
        request.describe(HEADSETS["ganglion"])


def test_a_replay_is_picked_by_name_and_wired_only_where_it_has_no_names(tmp_path):
    named = read_recording(STORED / "recording.bdf")
    write_recording(tmp_path / "bare.bdf", dataclasses.replace(named, channels=("ch1", "ch2", "ch3")))
    wiring = "Cz", "-", "C3"
    assert open_source(f"replay:{STORED / 'recording.bdf'}", wiring=wiring).info.channels == named.channels
    assert open_source(f"replay:{tmp_path / 'bare.bdf'}", wiring=wiring).info.channels == wiring
