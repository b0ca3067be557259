"""A score that comes from the forehead or from muscle, in every place where it is shown."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import butter, sosfilt

from firmware_bridge.emulation.person import SimulatedPerson
from firmware_bridge.recordings.writer import write_recording
from trainer import train


def with_muscle(run, during="hand", band_hz=(20, 55), sizes=12):
    """Noise on every electrode during the trials of one class."""
    noise = np.random.default_rng(run.markers[-1].sample + int(1e3 * abs(run.samples[0, 0])))
    sos = butter(4, band_hz, "bandpass", fs=run.rate_hz, output="sos")
    muscle = sizes * sosfilt(sos, noise.standard_normal(run.samples.shape), axis=0)
    samples = run.samples.copy()
    for start, length, name in run.markers:
        if name == during:
            samples[start : start + length] += muscle[start : start + length]
    return replace(run, samples=samples)


def without_imagery(*channels):
    person = SimulatedPerson(channels, {"hand": ("C3",)}, rate_hz=125, drop=0)
    return [person.record(10, pause_s=0.5) for _ in range(3)]


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("forehead")
    person = SimulatedPerson(("Fp1", "C3", "C4"), {"imagery": ("Fp1",)}, rate_hz=125, drop=0.9)
    for number in range(3):
        write_recording(folder / f"{number}.bdf", person.record())
    return sorted(folder.iterdir())


def test_the_central_figure_is_that_of_training_on_central_electrodes(files):
    figures, central = train(files[:2]).validation, train(files[:2], electrodes="central").validation
    assert figures.accuracy > 0.9 and figures.verdict == "weak"
    assert (figures.central.accuracy, figures.central.verdict) == (central.accuracy, "none")


def test_it_leads_and_the_doubt_follows_the_model(muswitch, files, tmp_path):
    model, report = tmp_path / "m.json", tmp_path / "r.html"
    text = muswitch("train", *files[:2], "-o", model, "--report", report).out
    assert text.index("Central electrodes alone") < text.index("Balanced accuracy")
    assert "weak, and doubtful" in text and "eye" in muswitch("inspect", model, "--json").json["doubts"][0]
    page = report.read_text()
    assert 'class="verdict doubtful"' in page and "<strong>With the central electrodes alone" in page

    scored = muswitch("evaluate", model, files[2], "--json")
    assert scored.json["accuracy"] > 0.9 and scored.json["verdict"] == "weak" and scored.json["doubts"]
    assert (
        "eyes" in [caution["code"] for caution in scored.json["warnings"]] and "eye movements" in scored.err
    )


def test_compare_leads_with_it_too(muswitch, files, tmp_path):
    arguments = "compare", *files[:2], "--methods", "auto", "--jobs", 1, "-o", tmp_path
    figures = muswitch(*arguments, "--json").json["results"][0]["validation"]
    cell = f"{100 * figures['central']['accuracy']:.1f} ({100 * figures['accuracy']:.1f}*?)"
    assert cell in muswitch(*arguments).out


def test_central_electrodes_that_read_muscle_too_bear_nothing_out():
    runs = [with_muscle(run, sizes=np.array([30, 12, 12])) for run in without_imagery("T7", "C3", "C4")]
    figures = train(runs).validation
    assert figures.central.accuracy > 0.95 and figures.central.confounded
    assert figures.verdict == "weak" and "central electrodes too" in figures.advice


@pytest.mark.parametrize(("during", "is_doubted"), [("hand", True), ("rest", False)])
def test_a_band_above_beta_is_doubted_unless_it_falls_with_effort(during, is_doubted):
    runs = [with_muscle(run, during, (32, 38)) for run in without_imagery("C3", "C4")]
    model = train(runs, validate=False)
    assert (30, 40) in [signal.band_hz for signal in model.signals]
    assert any("--set max_hz=30" in caution.message for caution in model.warnings) == is_doubted
    lower = train(runs, settings={"max_hz": "30"}, validate=False)
    assert max(signal.band_hz[1] for signal in lower.signals) <= 30
