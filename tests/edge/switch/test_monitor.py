import dataclasses

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from edge.drift import Drift
from edge.events import Decision, Press, Quality, Release, SourceEvent
from edge.monitor import Monitor
from edge.pipeline import Pipeline
from firmware_bridge.recordings import read_recording
from firmware_bridge.sources.source import Chunk, Status
from tests.edge.switch.conftest import Script, chunks, of, play, with_samples
from trainer.training import train

RATE = 250
FAULTS = {
    "stuck": ("flat", lambda x, rng: x[0]),
    "unplugged": ("flat", lambda x, rng: 0.0),
    "shorted": ("flat", lambda x, rng: x[0] + rng.normal(0, 0.2, len(x))),
    "railed": ("railed", lambda x, rng: -187_500.0),
    "noise": ("noise", lambda x, rng: x + rng.normal(0, 400, len(x))),
    "jump": ("noise", lambda x, rng: x + 5000),
    "absurd": ("noise", lambda x, rng: x + 1e300 * (np.arange(len(x)) == 0)),
}


def spoilt(run, fault, start_s, length_s, column=0):
    samples, span = run.samples.copy(), slice(round(start_s * RATE), round((start_s + length_s) * RATE))
    samples[span, column] = FAULTS[fault][1](samples[span, column], np.random.default_rng(0))
    return with_samples(run, samples)


def probabilities(events):
    return np.array([[event.t, *event.probabilities.values()] for event in of(Decision, events)])


@pytest.fixture(scope="module")
def clean(simulated_model, run):
    return play(simulated_model, run)


@pytest.fixture(scope="module")
def held(clean):
    """The start and end of each press on clean signal."""
    spans = [(a.t, b.t) for a, b in zip(of(Press, clean), of(Release, clean), strict=True)]
    assert len(spans) >= 2
    return spans


def test_clean_signal_gives_the_decisions_of_the_pipeline(simulated_model, run, clean):
    hops = Pipeline(simulated_model).process(run.samples)
    np.testing.assert_array_equal(
        probabilities(clean), np.column_stack([hops.clock / RATE, hops.probabilities])
    )
    assert [(event.ok, event.message) for event in of(Quality, clean)] == [(True, "")]


@settings(max_examples=12)
@given(st.integers(1, 5000), st.sampled_from(sorted(FAULTS)))
def test_events_do_not_depend_on_chunking(simulated_model, run, size, fault):
    bad = spoilt(run, fault, 9.03, 1.5)
    assert play(simulated_model, bad, chunks(bad, size), duration_s=19.9) == play(
        simulated_model, bad, duration_s=19.9
    )


def test_a_live_stream_gives_the_events_of_a_fast_replay(simulated_model, run, clean):
    assert play(simulated_model, run, chunks(run, 5), paced=True) == clean


def test_an_offset_and_a_millivolt_of_hum_change_no_decision(simulated_model, run, clean):
    t = np.arange(len(run.samples))[:, None] / RATE
    for hz in 50, 60:
        events = play(
            simulated_model, with_samples(run, run.samples + 1e5 + 1000 * np.sin(2 * np.pi * hz * t + 1))
        )
        # No hop is held back. The model's filters ring for a moment, since this hum starts abruptly.
        np.testing.assert_array_equal(probabilities(events)[:, 0], probabilities(clean)[:, 0])
        np.testing.assert_allclose(probabilities(events)[16:], probabilities(clean)[16:], atol=0.01)
        assert of(Press, events) == of(Press, clean)
        assert all(event.ok for event in of(Quality, events))
        assert "mains hum" in of(Quality, events)[-1].message


@pytest.mark.parametrize("fault", sorted(set(FAULTS) - {"absurd"}))
def test_a_fault_releases_is_named_and_holds_decisions_back(simulated_model, run, held, fault):
    start, name = held[0][0] + 0.1, simulated_model.electrodes[0]
    events = play(simulated_model, spoilt(run, fault, start, 2))
    release = of(Release, events)[0]
    assert release.reason == "quality"
    assert release.t < start + 0.6
    reports = of(Quality, events)
    assert any(not e.ok and e.electrodes[name] == FAULTS[fault][0] and name in e.message for e in reports)
    assert reports[-1].ok
    resumed = min(event.t for event in of(Decision, events) if event.t > start + 0.6)
    assert 1.9 < resumed - start - simulated_model.warm_up / RATE < 4


@settings(max_examples=150)
@given(
    st.sampled_from(sorted(FAULTS)), st.floats(0, 20), st.sampled_from([0.02, 0.3, 1, 5]), st.integers(0, 4)
)
def test_no_fault_causes_a_press(simulated_model, run, fault, start_s, length_s, column):
    model = replace(simulated_model, drift=None)
    bad = spoilt(run, fault, start_s, length_s, column % len(run.channels))
    base, events = play(model, run, duration_s=32), play(model, bad, duration_s=32)
    spans = [(a.t, b.t) for a, b in zip(of(Press, base), of(Release, base), strict=True)]
    assert all(any(a - 0.1 <= press.t <= b for a, b in spans) for press in of(Press, events))
    assert of(Decision, events)[-1].t == 32


def test_bad_signal_stays_out_of_the_drift(simulated_model, run):
    """Noise must leave the same trace as samples that never came."""
    n = len(simulated_model.features)
    centre = tuple(Pipeline(simulated_model).process(run.samples).features.mean(axis=0).tolist())
    model = replace(simulated_model, drift=Drift(centre, centre, (5.0,) * n, (0.0,) * n, tau_s=20))
    noisy = play(model, spoilt(run, "noise", 10, 20))
    resumed = min(event.t for event in of(Decision, noisy) if event.t > 11)
    after = chunks(run, start=round(resumed * RATE) - model.warm_up)
    after[0] = after[0]._replace(lost=round(resumed * RATE) - model.warm_up - 2500)
    lost = play(model, run, chunks(run, stop=2500) + after)
    np.testing.assert_allclose(probabilities(noisy)[-250:], probabilities(lost)[-250:], atol=0.02)


def test_other_electrodes_are_not_judged(simulated_model, run, clean):
    samples = np.column_stack([np.zeros(len(run.samples)), run.samples])
    assert play(simulated_model, with_samples(run, samples, channels=("T7", *run.channels))) == clean


def test_a_source_in_another_unit_is_judged_by_its_own_size(simulated_model, run):
    counts = np.round(45 * spoilt(run, "noise", 40, 2).samples)
    events = play(simulated_model, with_samples(run, counts, unit="counts", full_scale=None))
    assert 40 < next(event.t for event in of(Quality, events) if not event.ok) < 40.3


def test_a_burst_is_no_loss_but_its_old_hops_do_not_press(simulated_model, run, clean, held):
    for size in 112, 128, 144:
        events = play(simulated_model, run, chunks(run, size), paced=True)
        assert of(Decision, events) == of(Decision, clean)
        assert 2 * len(of(Press, events)) >= len(held)
        assert all(-round(press.t * RATE) % size <= 0.25 * RATE for press in of(Press, events))
    assert any(-round(start * RATE) % size > 0.25 * RATE for start, _ in held for size in (112, 128, 144))


def test_a_backlog_is_skipped_though_its_samples_look_new(simulated_model, run, held):
    stopped_s, woken_s = held[0][0] + 0.1, held[1][1] + 1
    items = [c._replace(arrived_s=woken_s) if stopped_s < c.arrived_s < woken_s else c for c in chunks(run)]
    events = play(simulated_model, run, items, paced=True)
    assert [event.state for event in of(SourceEvent, events)] == ["behind", "streaming", "ended"]
    assert of(Release, events)[0].reason == "source"
    assert not [event for event in of(Decision | Press, events) if stopped_s < event.t < woken_s - 0.25]
    assert of(Decision, events)[-1].t > 49.9


@pytest.mark.parametrize("state", ["silent", "disconnected", "wrong_rate", "off_skin"])
def test_a_lost_source_releases_and_its_samples_decide_nothing(simulated_model, run, held, state):
    cut = round(held[0][0] * RATE)
    events = play(simulated_model, run, [*chunks(run, stop=cut), Status(state), *chunks(run, start=cut)])
    assert [type(event) for event in events[-4:]] == [Press, Release, SourceEvent, SourceEvent]


def test_lost_samples_are_counted_into_the_time(simulated_model, run):
    events = play(
        simulated_model, run, [*chunks(run, stop=1000), Chunk(run.samples[1250:2500], 10.0, lost=250)]
    )
    assert of(SourceEvent, events)[0] == SourceEvent(4.0, "gap", "The signal was interrupted.", 250)
    resumed = min(event.t for event in of(Decision, events) if event.t > 4)
    assert 0 <= resumed - 5 - simulated_model.warm_up / RATE < simulated_model.hop_s


def test_the_end_releases(simulated_model, run, held):
    assert play(simulated_model, run, duration_s=held[0][0] + 0.1)[-1].reason == "exit"


def test_a_duration_ends_on_a_dead_headset(simulated_model, run):
    source = Script(run, [*chunks(run, stop=500), *[None] * 1000])
    list(Monitor(simulated_model, source, duration_s=10, now=lambda: source.now_s))
    assert 10 <= source.now_s <= 11.5


def test_real_eeg_is_rarely_held_back(shared_data):
    first, later = (read_recording(shared_data / f"eegmmidb/S007R{run:02}.edf") for run in (4, 12))
    model = train([first], "rest=T0,imagery=T1+T2", electrodes="central", validate=False)
    assert len(of(Decision, play(model, later))) > 0.98 * len(Pipeline(model).play(later).clock)


@pytest.mark.parametrize(
    ("arrival_s", "lags_s"),
    [
        (lambda t: t / 0.96, ["1"]),
        (lambda t: t / 0.92, ["1", "2"]),
        (lambda t: t + 3 * (t > 5), ["3"]),
        (lambda t: t * 1.004, []),
        (lambda t: t + -t % 0.5, []),
    ],
    ids=["96 %", "92 %", "a step", "a poor clock", "bursts"],
)
def test_a_lag_that_grows_is_reported_each_time_it_doubles(simulated_model, run, arrival_s, lags_s):
    source = Script(run, [c._replace(arrived_s=arrival_s(c.arrived_s)) for c in chunks(run)], paced=True)
    monitor = Monitor(simulated_model, source, now=lambda: source.now_s)
    events = list(monitor)
    reports = [event.message for event in of(SourceEvent, events) if event.state == "lagging"]
    assert [message.split("about ")[1][0] for message in reports] == lags_s
    assert bool(monitor.lag_warning) == bool(lags_s) and of(Decision, events)[-1].t > 49.9


def test_a_board_that_is_known_to_be_slow_does_not_lag(simulated_model, run):
    source = Script(run, [c._replace(arrived_s=c.arrived_s / 0.96) for c in chunks(run)], paced=True)
    source.info = dataclasses.replace(source.info, true_rate_hz=0.96 * run.rate_hz)
    events = list(Monitor(simulated_model, source, now=lambda: source.now_s))
    assert "lagging" not in [event.state for event in of(SourceEvent, events)]
