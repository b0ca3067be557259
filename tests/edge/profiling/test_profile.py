import json
import time

import numpy as np
import pytest
from msgspec.structs import replace
from scipy.signal import group_delay

from edge.deploy.stand_in import stand_in_model
from edge.model import Feature, Signal, save_model
from edge.profiling import report, trial
from edge.profiling.delays import delays_ms, group_delay_s
from edge.profiling.report import Spread
from edge.profiling.trial import run_trial, sent_at
from tools.sample_models import default_model, fuzzy_model

STAGES = ["source", "quality", "model", "switch", "output"]


def short_model(n_electrodes=5, rate_hz=250.0, **changes):
    """Decides after half a second, which keeps a run at the real pace short."""
    base = stand_in_model(n_signals=1)
    signal = Signal((1.0,) * n_electrodes, None, base.signals[0].sos)
    electrodes = tuple(f"E{i}" for i in range(n_electrodes))
    features = (Feature("log_power", 0, 0.1),)
    shape = {"electrodes": electrodes, "rate_hz": rate_hz, "hop": round(rate_hz / 16), "amplitudes": ()}
    return replace(base, signals=(signal,), features=features, **shape | changes)


@pytest.fixture
def model_file(tmp_path):
    save_model(short_model(), tmp_path / "model.json")
    return tmp_path / "model.json"


def test_a_missed_budget_exits_3_after_the_json(muswitch, model_file):
    done = muswitch("profile", model_file, "--duration", 1, "--quick", "--budget-ms", 1e-4, "--json")
    found = json.loads(done.out)
    latency = found["latency_ms"]
    assert done.code == 3 and "over the budget" in done.err and not found["within_budget"]
    assert 0 < latency["p50"] <= latency["p99"] <= latency["max"]
    assert list(found["stages"]) == STAGES
    assert all(0 < stage["p50"] < latency["p50"] for stage in found["stages"].values())
    assert found["missed_deadlines"] == found["hops"] == sum(found["histogram"]["counts"]) > 0
    assert found["startup_s"] > 0 and 30 < found["peak_rss_mb"] < 1000 and found["cpu_percent"] > 0


def test_engines_stand_side_by_side_and_a_missing_one_says_why(muswitch, tmp_path, monkeypatch):
    def warm_instead_of_cold(*arguments, cold=False):
        colds.append(cold)
        return run_trial(*arguments)

    colds = []
    monkeypatch.setattr(report, "run_trial", warm_instead_of_cold)
    save_model(replace(short_model(), features=(Feature("autoregressive", 0, 0.2),)), tmp_path / "m.json")
    done = muswitch("profile", tmp_path / "m.json", "--duration", 0.5, "--budget-ms", 1e6)
    assert done.code == 0 and colds == [False, False, True]
    assert ["float", "onnx"] in [line.split() for line in done.out.splitlines()]
    assert "No integer engine" in done.out and "autoregressive" in done.out.partition("No integer engine")[2]
    assert all(word in done.out for word in ("simulated", "█", "cold start", "dwell", "window", "filter"))


def test_a_cold_start_gets_a_cache_of_its_own(monkeypatch, tmp_path):
    def refuse(command, env, **settings):
        raise KeyError(env["NUMBA_CACHE_DIR"])

    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(trial.subprocess, "run", refuse)
    for cold in False, True:
        with pytest.raises(KeyError) as cache:
            run_trial(short_model(), "float", 0, cold=cold)
        assert (cache.value.args[0] == str(tmp_path)) != cold


@pytest.mark.parametrize(
    ("n_electrodes", "rate_hz", "headset", "protocol"),
    [(12, 160.0, None, "daisy"), (20, 128.0, "muse", "text"), (1, 512.0, "mindwave", "mindwave")],
)
def test_any_model_gets_an_emulated_headset_at_the_real_pace(n_electrodes, rate_hz, headset, protocol):
    model, start_s = short_model(n_electrodes, rate_hz, headset=headset), time.perf_counter()
    found = run_trial(model, "float", 1.0)
    assert trial.emulated_protocol(model) == protocol
    assert len(found.latency_ms) and (found.latency_ms > 0).all()
    assert time.perf_counter() - start_s - found.startup_s > 1.0


def test_a_source_and_its_flags_reach_the_measured_run(muswitch, simulated_files):
    model, run = simulated_files
    flags = f"--source=replay:{run}", "--fast", "--quick", "--budget-ms=1e6", "--json"
    found = muswitch("profile", model, *flags, "--fixed-point").json
    assert (found["emulated"], list(found["engines"])) == (None, ["integer"]) and found["hops"] > 100
    refused = muswitch("profile", model, *flags, "--channels", "C3,T9")
    assert (refused.code, refused.out) == (2, "") and "T9" in refused.err
    dead = muswitch("profile", model, *flags, "--file-unit", "V")
    assert dead.code == 1 and "muswitch check" in dead.err


@pytest.mark.parametrize(
    "words", [["--channels", "C3"], ["--duration", "nan"], ["--fixed-point", "--engine=onnx"]]
)
def test_flags_that_make_no_sense_are_refused(muswitch, model_file, words):
    assert muswitch("profile", model_file, *words).code == 2


def test_a_late_read_is_timed_from_its_own_last_byte():
    writes = [(0.004 * n, n + 7) for n in range(1, 100)]  # the reader missed the first seven samples
    clocks, late_s = np.array([16.0, 32, 48]), np.array([0.001, 0.030, 0.0002])
    assert sent_at(writes, clocks, 0.004 * clocks + late_s) == pytest.approx(0.004 * clocks)


def test_percentiles_are_values_that_occurred():
    assert Spread.of(np.arange(1.0, 201)) == Spread(100, 198, 200)


def test_delays_agree_with_scipy():
    model = default_model()
    for signal in model.signals:
        sections = [(1, -1, 0, 1, model.offset_gain - 1, 0), *signal.sos]
        parts = [group_delay((s[:3], s[3:]), [np.mean(signal.band_hz)], fs=250)[1][0] for s in sections]
        assert group_delay_s(model, signal) == pytest.approx(sum(parts) / 250)
    delays = delays_ms(model)
    assert [delays[name] for name in ("window", "hop", "votes", "dwell")] == pytest.approx([512, 32, 0, 500])
    assert delays_ms(fuzzy_model())["votes"] == pytest.approx(500 + 1.5 * 64)
