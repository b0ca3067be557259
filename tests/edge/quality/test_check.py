import numpy as np
import pytest
from scipy.signal import butter, sosfilt

from edge.quality.contact import Survey
from edge.terminal import source_flags
from firmware_bridge.recordings import Recording
from firmware_bridge.sources.source import Status
from tests.edge.switch.conftest import Script, chunks, with_samples

EXPECTED = {
    "Fp1": "good",
    "F3": "flat",
    "C3": "railed",
    "Cz": "hum",
    "C4": "noise",
    "CP3": "good",
    "Pz": "flat",
}


@pytest.fixture
def headset(simulated_runs):
    samples, rng = simulated_runs[0].samples[:1500].copy(), np.random.default_rng(0)
    samples[:, 1], samples[:, 2], samples[:, 7] = 0, 187_500, 0
    samples[:, 3] += 400 * np.sin(2 * np.pi * 60 * np.arange(1500) / 250)
    samples[:, 4] += rng.normal(0, 200, 1500)
    samples[:, 5] += 100_000
    samples[:, 6] = rng.normal(5, 0.02, 1500)
    return Recording(samples, 250.0, (*EXPECTED, "-"))


def surveyed(recording, items=None):
    survey = Survey(Script(recording, [Status("streaming"), *(items or chunks(recording, 7))]))
    while not survey.ended:
        survey.poll()
    return survey.report()


@pytest.mark.parametrize(("unit", "scale"), [("uV", 1), ("counts", 45)])
@pytest.mark.parametrize("full_scale", [None, 187_500])
def test_each_fault_is_named_in_any_unit(headset, unit, scale, full_scale):
    scaled = with_samples(
        headset, headset.samples * scale, unit=unit, full_scale=full_scale and full_scale * scale
    )
    report = surveyed(scaled)
    assert {name: contact.state for name, contact in report.electrodes.items()} == EXPECTED
    assert not report.ok
    assert report.electrodes["Cz"].hum == pytest.approx(scale * 400 / 2**0.5, rel=0.05)


@pytest.mark.parametrize("rate_hz", [100.0, 125.0, 512.0])
def test_the_amplitude_is_that_of_the_motor_band(rate_hz):
    noise = np.random.default_rng(0).normal(0, 20, (round(60 * rate_hz), 1))
    expected = sosfilt(butter(4, (8, 30), "bandpass", fs=rate_hz, output="sos"), noise[:, 0]).std()
    contact = surveyed(Recording(noise, rate_hz, ("C3",))).electrodes["C3"]
    assert contact.amplitude == pytest.approx(expected, rel=0.12)


def test_lost_samples_are_reported(simulated_runs):
    items = chunks(simulated_runs[0], 50, stop=2500)
    assert surveyed(simulated_runs[0], items).ok
    report = surveyed(simulated_runs[0], [chunk._replace(lost=2) for chunk in items])
    assert (report.ok, report.lost, report.gaps, len(report.electrodes)) == (False, 100, 50, 8)
    assert "Bring the receiver closer" in report.message


def test_the_command_speaks_to_a_program_and_to_a_person(muswitch, monkeypatch, headset):
    monkeypatch.setattr(source_flags, "open_source", lambda *_, **__: Script(headset, chunks(headset)))
    facts = muswitch("check", "--source", "x", "--duration", 3, "--json").json
    assert {name: contact["state"] for name, contact in facts["electrodes"].items()} == EXPECTED
    assert facts["duration_s"] == pytest.approx(3, abs=0.1)
    assert "F3, Pz: flat, no signal. Check that the wire" in muswitch("check", "--source", "x").out


def test_the_command_fails_without_signal(muswitch, monkeypatch, headset):
    monkeypatch.setattr(
        source_flags, "open_source", lambda *_, **__: Script(headset, [Status("silent", "Switch it on.")])
    )
    outcome = muswitch("check", "--source", "x", "--json")
    assert (outcome.code, outcome.out) == (1, "")
    assert "Switch it on." in outcome.err
    assert muswitch("check").code == muswitch("check", "--source", "x", "--duration", 0.2).code == 2


def test_a_real_cyton_with_railed_inputs(muswitch, shared_data):
    source = f"replay:{shared_data}/formats/BrainFlow-RAW_cyton.csv"
    states = [
        c["state"]
        for c in muswitch("check", "--source", source, "--fast", "--json").json["electrodes"].values()
    ]
    assert [i + 1 for i, state in enumerate(states) if state != "good"] == [2, 4, 5]
    assert set(states) == {"good", "railed"}
