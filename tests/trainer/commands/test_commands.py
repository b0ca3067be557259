import subprocess
import sys
from dataclasses import replace

import pytest

from edge.model import checks, load_model
from firmware_bridge.recordings.writer import write_recording
from tests.conftest import ROOT
from trainer.data.arguments import LATEST_STOP_S, MAX_RATE_HZ

IMAGERY = "--classes", "rest=T0,imagery=T1+T2"


def test_train_inspect_and_evaluate_on_real_eeg(muswitch, shared_data, tmp_path):
    runs, model = (
        [shared_data / f"eegmmidb/S007R{run}.edf" for run in ("04", "08", "12")],
        tmp_path / "m.json",
    )
    described = muswitch("inspect", runs[0], "--json").json
    assert (described["rate_hz"], described["duration_s"], len(described["channels"])) == (160, 125, 64)
    assert described["markers"]["T0"] == 15

    trained = muswitch("train", *runs[:2], *IMAGERY, "--rate", 250, "-o", model, "--json").json
    assert len(trained["electrodes"]) <= 5 and len(trained["features"]) <= 4
    validation = trained["validation"]
    assert validation["interval"][0] < validation["accuracy"] < validation["interval"][1]
    assert validation["p_value"] < 0.05 and validation["verdict"] != "none"
    described = muswitch("inspect", model, "--json").json
    assert (described["rate_hz"], described["channels"]) == (250, trained["electrodes"])

    scored = muswitch("evaluate", model, runs[2], "--json").json
    hits = [said == true for said, true in zip(scored["predictions"], ["rest", "imagery"] * 15, strict=True)]
    assert scored["accuracy"] == pytest.approx(sum(hits) / 30) and scored["accuracy"] > 0.65


def test_epoch_files_train_and_evaluate(muswitch, shared_data, tmp_path):
    sessions = sorted((shared_data / "bci4_2b").glob("B09*"))
    muswitch("train", *sessions[:3], "--no-validate", "-o", tmp_path / "m.json")
    scored = muswitch("evaluate", tmp_path / "m.json", *sessions[3:], "--json").json
    assert len(scored["predictions"]) == 240 and scored["accuracy"] > 0.7


def test_the_text_for_a_person_has_the_verdict(muswitch, simulated_files):
    model, run = simulated_files
    for arguments in ("inspect", model), ("evaluate", model, run):
        text = muswitch(*arguments).out
        assert "Balanced accuracy" in text and "Verdict" in text
    assert "imagery × 12" in muswitch("inspect", run).out


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (("--classes", "rest,imagery=T9"), "marker T9 (found: imagery, rest)"),
        (("--classes", "rest"), "two or more classes"),
        (("--electrodes", "C3,Oz"), "no electrode Oz"),
        (("--rate", "30"), "--rate 250"),
        (("--rate", "nan"), "--rate 250"),
        (("--headset", "hat"), "cyton"),
        (("--headset", "cyton", "--rate", "500"), "250 Hz"),
        (("--max-electrodes", "0"), "--max-electrodes"),
        (("--trial", "soon"), "--trial 0.5,4"),
        (("--trial", "0.5,9"), "Too few trials"),
        (("--classifier", "magic"), "lda"),
        (("--report", "nowhere/r.html"), "nowhere"),
        (("missing.edf",), "missing.edf"),
    ],
)
def test_bad_input_gets_one_message_and_spares_the_old_model(
    muswitch, simulated_files, tmp_path, flags, words
):
    model = tmp_path / "m.json"
    model.write_bytes(simulated_files[0].read_bytes())
    outcome = muswitch("train", simulated_files[1], "-o", model, "--json", *flags)
    assert (outcome.code, outcome.out, outcome.err.count("Error")) == (2, "", 1)
    assert words in outcome.err
    assert load_model(model) == load_model(simulated_files[0])


def test_too_few_trials(muswitch, simulated_runs, tmp_path):
    write_recording(tmp_path / "short.bdf", replace(simulated_runs[0], markers=simulated_runs[0].markers[:6]))
    outcome = muswitch("train", tmp_path / "short.bdf", "-o", tmp_path / "m.json")
    assert outcome.code == 2 and "each class needs at least 5" in outcome.err


@pytest.mark.parametrize("flag", ["-o", "--report"])
def test_a_recording_is_never_overwritten(muswitch, simulated_files, tmp_path, flag):
    run = tmp_path / "run.bdf"
    run.write_bytes(simulated_files[1].read_bytes())
    outcome = muswitch("train", run, "-o", tmp_path / "m.json", flag, run)
    assert outcome.code == 2 and "left alone" in outcome.err
    assert run.read_bytes() == simulated_files[1].read_bytes()


def test_a_wrong_argument_is_reported_before_the_slow_imports(simulated_files, tmp_path):
    mistakes = [
        "--metod=auto",
        "--method=magic",
        "--classifier=magic",
        "--classes=a=",
        "--class-from=name",
        "--electrodes=C3,C3",
        "--headset=hat",
        "--rate=30",
        "--trial=0,4",
        "--costs=missing.json",
        "--report=nowhere/r.html",
        "--no-worse-than=missing.json",
        "-onowhere/m.json",
        "missing.edf",
        str(tmp_path),
    ]
    script = (
        "import sys; from edge.cli import main\n"
        "print({main(['train', sys.argv[1], '-o', sys.argv[2], mistake]) for mistake in sys.argv[3:]})\n"
        "print([name for name in ('numba', 'scipy', 'sklearn', 'mne') if name in sys.modules])"
    )
    command = [sys.executable, "-c", script, simulated_files[1], tmp_path / "m.json", *mistakes]
    assert subprocess.check_output(command, cwd=ROOT, text=True).split() == ["{2}", "[]"]


def test_the_limits_that_are_checked_early_are_the_model_files():
    assert (LATEST_STOP_S, MAX_RATE_HZ) == (checks.MAX_SECONDS, checks.MAX_RATE_HZ)
