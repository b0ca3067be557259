"""The exported switch against the loop of ``run --fixed-point``, hop for hop."""

import dataclasses
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from msgspec.structs import replace

from edge.integer import IntegerPipeline
from edge.model.switch_settings import SwitchSettings
from firmware_bridge.emulation.person import SimulatedPerson
from firmware_bridge.recordings import read_recording
from tests.trainer.export.test_c import DEFAULT, MODELS, STRETCHES, needs_cortex
from tools.evaluation.blinks import presses_in
from tools.sample_models import CYTON_UV, noise
from tools.targets.c_harness import STRICT, expected_switch_rows, run_on_cortex, run_sanitized, stretches_of
from trainer.export.c import to_c
from trainer.training import train

pytestmark = pytest.mark.skipif(not shutil.which("gcc"), reason="needs gcc")

CYTON_FULL_SCALE = 2**23
EAGER = SwitchSettings(threshold=0.3, dwell_s=0.2, hysteresis=0.5, refractory_s=0.3)
EXAMPLE = Path(__file__).parents[3] / "docs" / "examples" / "switch" / "switch.ino"


def with_faults(counts, rate_hz):
    """Every 8 s a fault of a random length on a random electrode, and a gap at every third of them."""
    random = np.random.default_rng(0)
    counts = counts.copy()
    size = np.median(np.abs(np.diff(counts, axis=0)))
    starts = np.arange(5 * rate_hz, len(counts) - 3 * rate_hz, 8 * rate_hz).astype(int)
    for i, start in enumerate(starts):
        part = counts[
            start : start + int(random.uniform(0.02, 3) * rate_hz), random.integers(counts.shape[1])
        ]
        hum = 80 * size * np.sin(2 * np.pi * 50 * np.arange(len(part)) / rate_hz)
        noisy, tense = (part + random.normal(0, ratio * size, len(part)) for ratio in (300, 8))
        part[:] = [part[0], CYTON_FULL_SCALE - 1, noisy, part + hum, tense, part + 500 * size][i % 6]
    parts = np.split(counts, starts[::3] + int(4 * rate_hz))
    return [(int(random.integers(0, 40)), part) for part in parts]


def same_rows(model, stretches, full_scale=CYTON_FULL_SCALE):
    expected = expected_switch_rows(model, stretches, full_scale)
    rows = run_sanitized(to_c(model), stretches, full_scale).reshape(-1, expected.shape[1])
    np.testing.assert_array_equal(rows, expected)
    return rows


def press_clocks(rows):
    return rows[np.diff(rows[:, 1], prepend=0) > 0, 0]


@pytest.mark.parametrize(
    ("name", "changes", "full_scale"),
    [
        ("default", {}, CYTON_FULL_SCALE),
        ("default", {"amplitudes": (), "classes": ("imagery", "rest")}, 0),
        ("default", {"amplitudes": (), "unit": "counts"}, 0),
        ("every family", {"classes": ("hand", "rest", "feet")}, CYTON_FULL_SCALE),
        ("fuzzy rules", {}, 0),
        ("hold", {"switch": replace(EAGER, dwell_s=0.0)}, CYTON_FULL_SCALE),
    ],
)
def test_same_presses_and_quality_through_faults_and_hostile_input(name, changes, full_scale):
    model = replace(MODELS[name], **{"switch": EAGER} | changes)
    counts = IntegerPipeline(model).to_counts(noise(25_000))
    rows = same_rows(model, with_faults(counts, model.rate_hz) + STRETCHES, full_scale)
    assert len(press_clocks(rows)) >= 5
    assert set(rows[:, 1]) == set(range(len(model.classes)))
    assert set(rows[:, 2:].ravel()) == {0, 1, 2, 3, 4}


@needs_cortex
@pytest.mark.parametrize(
    ("files", "options"),
    [
        ("eegmmidb/S007R*.edf", {"classes": "rest=T0,imagery=T1+T2", "electrodes": "central"}),
        ("blinks/B1-*.fif", {"method": "movement"}),
    ],
)
def test_real_recordings_in_the_memory_allowed(shared_data, files, options):
    *training, unseen = map(read_recording, sorted(shared_data.glob(files)))
    model = train(training, **options, validate=False)
    model = replace(model, switch=model.switch or EAGER)
    clean = stretches_of(IntegerPipeline(model), unseen)
    clocks = press_clocks(same_rows(model, clean, 0))
    assert len(clocks) >= 10
    assert (clocks / model.rate_hz).tolist() == presses_in(model, unseen, "integer")

    faulty = with_faults(clean[0][1], model.rate_hz)
    rows, footprint = run_on_cortex(to_c(model), faulty, "cortex-m0plus", CYTON_FULL_SCALE)
    np.testing.assert_array_equal(rows, same_rows(model, faulty).ravel())
    assert footprint.flash <= 10_000 and footprint.ram <= 4000


@needs_cortex
def test_the_largest_default_switch_fits_the_smallest_core():
    _, footprint = run_on_cortex(to_c(DEFAULT), STRETCHES[:1], "cortex-m0plus", CYTON_FULL_SCALE)
    assert footprint.flash <= 10_000 and footprint.ram <= 4000


def test_a_model_without_rest_gets_no_switch():
    assert "_switch_push" not in to_c(replace(DEFAULT, classes=("left", "right")))


BOARD = """
#include <stdint.h>
#include <stdio.h>
enum { LOW, HIGH, OUTPUT, LED_BUILTIN = 13, A0, A1, A2, A3, A4 };
static uint32_t now_us = 0xFFF00000u; /* so that the clock wraps */
static int n_read, level, ended;
uint32_t micros() { return now_us += 500; }
void pinMode(int, int) {}
void analogReadResolution(int) {}
int analogRead(int) { int count = 0; ended = scanf("%d", &count) != 1; n_read++; return count; }
void digitalWrite(int pin, int to) {
    if (pin == 2 && to > level) printf("%d ", n_read);
    if (pin == 2) level = to;
}
#include "switch.ino"
int main() { for (setup(); !ended;) loop(); }
"""


@pytest.mark.skipif(not shutil.which("g++"), reason="needs g++")
def test_the_arduino_example_presses_for_each_long_blink(tmp_path):
    person = SimulatedPerson(["Fp1"], {})
    model = train(person.record(8, 2.5, 1.0, ["blink"]), method="movement", validate=False)
    unseen = person.record(5, 2.5, 1.0, ["blink"])
    resolution = 64 * CYTON_UV
    counts = np.rint((unseen.samples - unseen.samples[0]) / resolution).astype(int)

    (tmp_path / "model.c").write_text(to_c(model, resolution))
    (tmp_path / "board.cpp").write_text(BOARD)
    shutil.copy(EXAMPLE, tmp_path)
    subprocess.run(["gcc", *STRICT, "-c", "model.c"], cwd=tmp_path, check=True)
    subprocess.run(["g++", "-Wall", "-Wextra", "-Werror", "board.cpp", "model.o"], cwd=tmp_path, check=True)
    text = " ".join(map(str, 2048 + counts[:, 0]))
    printed = subprocess.run(
        [tmp_path / "a.out"], input=text, capture_output=True, text=True, check=True
    ).stdout

    expected = presses_in(model, dataclasses.replace(unseen, samples=counts * resolution), "integer")
    assert [int(n) / model.rate_hz for n in printed.split()] == expected
    assert len(expected) == 5
