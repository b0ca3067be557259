from itertools import pairwise

import numpy as np
import pytest

from firmware_bridge.errors import InputError
from firmware_bridge.recordings import Marker, Recording, read_recording
from trainer.data.classes import parse_classes
from trainer.data.epoching import cut_trials
from trainer.data.preparation import prepare_trials
from trainer.validation.folds import assign_folds

CLASSES = {"a": ("a",), "b": ("b",)}


def recording(markers, breaks=()):
    """At 100 Hz, 200 s long."""
    return Recording(np.zeros((20_000, 1)), 100.0, ("C3",), tuple(Marker(*m) for m in markers), breaks)


def test_classes_are_parsed():
    assert parse_classes(" rest = T0 , imagery=T1+ T2,x", []) == {
        "rest": ("T0",),
        "imagery": ("T1", "T2"),
        "x": ("x",),
    }
    assert list(parse_classes(None, ["b", "Rest", "REST", "a"])) == ["a", "b", "REST"]


@pytest.mark.parametrize("spec", ["", "a=", "=T0", "a=T0+", "a=T0,a=T1", "a=T0,b=t0"])
def test_malformed_classes_are_refused(spec):
    with pytest.raises(InputError, match="like --classes"):
        parse_classes(spec, [])


@pytest.mark.parametrize(("length", "stop_s"), [(410, 4.0), (300, 3.0), (0, 4.0), (650, 6.5), (1000, 8.0)])
def test_the_span_follows_the_markers(length, stop_s):
    trials, unused = cut_trials([recording([(0, length, "a"), (1500, length, " B ")])], CLASSES)
    assert (trials.span_s, trials.labels.tolist(), unused) == ((0.5, stop_s), [0, 1], 0)


def test_the_last_of_joined_clips_that_are_a_little_short_is_a_trial_too():
    markers = tuple(Marker(510 * i, 510, "ab"[i % 2]) for i in range(20))
    samples = np.random.default_rng(0).normal(0, 10, (510 * 20, 1))
    trials, cautions = prepare_trials(Recording(samples, 256.0, ("C3",), markers))
    assert (len(trials), cautions) == (20, [])


def test_instants_end_at_the_next_cue():
    trials, _ = cut_trials([recording([(300 * i, 0, "ab"[i % 2]) for i in range(8)])], CLASSES)
    assert (trials.span_s, len(trials)) == ((0.5, 3.0), 8)


def test_a_long_marker_is_cut_into_trials_of_one_cue():
    trials, _ = cut_trials([recording([(0, 2100, "a"), (3000, 400, "b")])], CLASSES)
    assert trials.onsets.tolist() == [0, 400, 800, 1200, 1600, 3000]
    assert trials.cues.tolist() == [0, 0, 0, 0, 0, 1]


def test_short_broken_and_cut_off_trials_are_counted_and_left_out():
    markers = [(0, 400, "a"), (500, 100, "a"), (1000, 400, "a"), (2000, 400, "b"), (19_800, 400, "b")]
    trials, unused = cut_trials([recording(markers, breaks=(1200, 2000))], CLASSES)
    assert (trials.onsets.tolist(), unused) == ([0, 2000], 3)


def folds_of(*orders):
    runs = [recording([(400 * i, 400, name) for i, name in enumerate(order)]) for order in orders]
    folds, scheme = assign_folds(cut_trials(runs, CLASSES)[0])
    return "".join(map(str, folds)), scheme


def test_folds_are_runs_or_else_contiguous_blocks():
    assert folds_of("ababab", "aabbab") == ("000000111111", "leave one run out")
    assert folds_of(*["ab"] * 10) == ("00001111222233334444", "5 folds of whole runs")
    assert folds_of("ababababab") == ("0011223344", "5 contiguous blocks")
    assert folds_of("a" * 5, "b" * 15) == ("01234000111222333444", "5 contiguous blocks of each class")


def test_a_small_run_is_never_all_that_a_fold_learns_from():
    folds, scheme = folds_of("ab" * 10, "ababab")
    assert scheme == "5 contiguous blocks" and max(map(folds.count, folds)) == 6


def test_trials_that_a_label_column_joined_are_parted():
    starts = np.cumsum([0, 1, 2, 3, 1, 2, 2, 1]) * 400
    markers = [(start, stop - start, "ab"[i % 2]) for i, (start, stop) in enumerate(pairwise(starts))]
    trials, unused = cut_trials([recording(markers)], CLASSES)
    assert ("".join("ab"[k] for k in trials.labels), unused) == ("abbaaabaabba", 0)
    assert trials.span_s == (0.5, 4.0) and len(set(trials.cues)) == 12


def test_a_class_that_is_always_longer_is_not_parted():
    markers = [each for i in range(4) for each in ((1200 * i, 800, "a"), (1200 * i + 800, 400, "b"))]
    assert cut_trials([recording(markers)], CLASSES)[0].counts().tolist() == [4, 4]


def test_bookkeeping_is_no_class(shared_data):
    markers = read_recording(shared_data / "openbci_mi/P01_R1.edf").marker_counts()
    others = "ask turn yes", "inferred hand", "OVTK_StimulationId_Label_01"
    assert list(parse_classes(None, [*markers, *others])) == ["OVTK_GDF_Right", "OVTK_GDF_Tongue", others[-1]]
