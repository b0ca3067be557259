import dataclasses

import numpy as np
import pytest
from msgspec.structs import replace
from scipy import linalg, signal

from edge.deploy.stand_in import stand_in_model
from edge.model import load_model, save_model
from edge.quality.signature import SWAPPED, UNLIKE, rest_doubts, with_signature
from edge.quality.wires import LISTEN_S, RecentSignal, WireCheck
from edge.recentring import recentre
from firmware_bridge.recordings import Recording, read_recording
from firmware_bridge.recordings.writer import write_recording

MODEL = stand_in_model()
MIX = np.eye(5) + np.random.default_rng(0).uniform(0, 0.6, (5, 5))


def head(seconds=60, seed=1, peak_hz=10):
    """Mixed noise, and a rhythm that reaches each electrode a sample after the one before."""
    random, n = np.random.default_rng(seed), seconds * 250
    rhythm = signal.lfilter(*signal.iirpeak(peak_hz, 5, fs=250), random.normal(0, 60, n + 5))
    travelling = np.column_stack([rhythm[5 - k : n + 5 - k] for k in range(5)])
    return Recording(random.normal(0, 10, (n, 5)) @ MIX + travelling, 250.0, MODEL.electrodes)


def changed(recording, samples):
    return dataclasses.replace(recording, samples=samples)


def codes(model, rest):
    return [doubt.code for doubt in rest_doubts(model, rest)]


@pytest.fixture(scope="module")
def model():
    return with_signature(MODEL, [head(200, seed=0)])


def test_the_signature_agrees_with_the_closed_form_and_with_scipy():
    white = changed(head(), np.random.default_rng(0).normal(size=(600 * 250, 5)) @ MIX)
    expected = linalg.logm(MIX.T @ MIX)
    signature = with_signature(MODEL, [white]).signature
    np.testing.assert_allclose(
        signature.covariance[3], expected - np.eye(5) * np.trace(expected) / 5, atol=0.08
    )
    np.testing.assert_allclose(signature.lag, 0, atol=0.08)

    first, last = (rest := head(600)).samples.T[[0, 4]]
    pairs = (last, first), (first, first), (last, last)
    cross, one, other = (signal.csd(*pair, fs=250, nperseg=250)[1][8:14].sum() for pair in pairs)
    lag = cross.imag / np.sqrt((one * other).real - cross.real**2)
    assert lag > 0.5 and with_signature(MODEL, [rest]).signature.lag[1][0][4] == pytest.approx(lag, rel=0.1)


def test_gain_offset_blinks_and_a_dropout_raise_no_doubt(model):
    samples = 1e3 * head().samples + 5e6
    samples[::2500, :2] += 1e7
    samples[4000:5000, 2] = samples[4000, 2]
    assert codes(model, changed(head(), samples)) == []


@pytest.mark.parametrize(
    ("order", "names"), [([2, 1, 0, 3, 4], "of C3 and C4 may"), ([0, 3, 2, 4, 1], "of Cz, CP3 and CP4 may")]
)
def test_swapped_wires_are_named(model, order, names):
    (doubt,) = rest_doubts(model, changed(head(), head().samples[:, order]))
    assert doubt.code == SWAPPED and names in doubt.message


def test_another_rhythm_is_unlike_and_too_little_or_dead_signal_says_nothing(model):
    assert UNLIKE in codes(model, head(peak_hz=20))
    assert codes(model, head(20, peak_hz=20)) == codes(MODEL, head(peak_hz=20)) == []
    assert codes(model, changed(head(), head().samples * [1, 1, 0, 1, 1])) == []


def test_a_stream_in_any_pieces_gives_the_doubts_of_the_recording(model):
    swapped, recent = changed(head(), head().samples[:, ::-1]), RecentSignal(model)
    for piece in np.split(swapped.samples, np.sort(np.random.default_rng(0).integers(0, 15_000, 200))):
        recent.add(piece)
    assert recent.doubts() == rest_doubts(model, swapped) != []


def test_in_use_a_warning_stands_until_the_wires_are_mended(model):
    check, samples = WireCheck(model), head(LISTEN_S).samples
    check.follow(samples[:, ::-1], good=False)
    assert check.listening and not check.warning
    check.follow(samples[:, ::-1])
    assert check.listening and "may be swapped" in check.warning
    check.follow(samples)
    assert not check.listening and not check.warning


def test_the_model_carries_a_doubt_until_a_rest_clears_it(model):
    doubted = recentre(model, changed(head(), head().samples[:, ::-1]))
    assert doubted.doubts == doubted.model.warnings != ()
    assert recentre(doubted.model, head()).model.warnings == ()
    assert recentre(doubted.model, head(20)).doubts == doubted.doubts


def test_recentre_says_when_it_could_not_compare(muswitch, model, tmp_path):
    for name, trained, seconds, cause in (
        ("long", model, 40, None),
        ("short", model, 20, "takes 25 s of clean rest"),
        ("unsigned", replace(model, signature=None), 40, "cannot notice"),
    ):
        save_model(trained, tmp_path / "model.json")
        write_recording(tmp_path / f"{name}.bdf", head(seconds))
        err = muswitch("recentre", tmp_path / "model.json", tmp_path / f"{name}.bdf").err
        assert cause in err if cause else "yourself" not in err


def test_check_shows_a_swap_while_it_runs(muswitch, model, tmp_path, monkeypatch):
    frames = []
    monkeypatch.setattr("edge.commands.check.is_watched", lambda: True)
    monkeypatch.setattr("edge.commands.check._FRAME_S", 0)
    monkeypatch.setattr("edge.commands.check.Panel.draw", lambda panel, rows: frames.append(str(rows)))
    save_model(model, tmp_path / "model.json")
    write_recording(tmp_path / "rest.bdf", changed(head(), head(35).samples[:, [1, 0, 2, 3, 4]]))
    muswitch("check", tmp_path / "model.json", "--source", f"replay:{tmp_path / 'rest.bdf'}", "--fast")
    assert "swapped" not in frames[0] and "C3 and Cz may be swapped" in frames[-1]


@pytest.mark.parametrize(("command", "flags"), [("check", ()), ("recentre", ("--silent",))])
def test_the_commands_warn_of_swapped_wires(muswitch, model, tmp_path, command, flags):
    save_model(model, tmp_path / "model.json")
    assert load_model(tmp_path / "model.json") == model
    write_recording(tmp_path / "rest.bdf", changed(head(), head().samples[:, [1, 0, 2, 3, 4]]))
    source = "--source", f"replay:{tmp_path / 'rest.bdf'}", "--fast", "--duration", 30
    outcome = muswitch(command, tmp_path / "model.json", *source, *flags, "--json")
    assert [doubt["code"] for doubt in outcome.json["doubts"]] == [SWAPPED] and "C3 and Cz" in outcome.err


@pytest.mark.parametrize("person", ["S001", "S003", "S005"])
def test_a_real_swap_of_left_and_right_is_noticed_in_another_run(shared_data, person):
    first, later = (read_recording(shared_data / f"eegmmidb/{person}R{run}.edf") for run in ("04", "12"))
    real = with_signature(replace(MODEL, rate_hz=160.0), [first])
    later = later.pick(MODEL.electrodes)
    assert (codes(real, later), codes(real, changed(later, later.samples[:, [2, 1, 0, 3, 4]]))) == (
        [],
        [SWAPPED],
    )


def test_the_live_commands_hear_of_swapped_wires_with_no_rest_recorded(muswitch, model, tmp_path):
    save_model(model, tmp_path / "model.json")
    write_recording(tmp_path / "day.bdf", changed(head(), head(200).samples[:, [1, 0, 2, 3, 4]]))
    flags = tmp_path / "model.json", "--source", f"replay:{tmp_path / 'day.bdf'}", "--fast", "--json"
    assert muswitch("run", *flags).err.count("C3 and Cz may be swapped") == 1
    events = muswitch("ask", *flags, "--count", 1, "--force", "--silent", "--seed", 0).events
    (reply,) = (event for event in events if event["event"] == "answer")
    assert SWAPPED in [doubt["code"] for doubt in reply["doubts"]]
    for command, *more in ("choose", "--call", "--force"), ("practise",):
        assert "C3 and Cz may be swapped" in muswitch(command, *flags, *more, "--silent").err
