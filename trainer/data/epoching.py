"""From recordings and their markers to trials."""

import bisect
import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from firmware_bridge.electrodes import match_key
from firmware_bridge.errors import InputError
from firmware_bridge.recordings.recording import Marker, Recording, marker_key
from trainer.data.arguments import SHORTEST_SPAN_S, check_span
from trainer.data.arguments import START_S as START_S
from trainer.data.classes import ClassMap, is_inferred, marker_labels
from trainer.data.trials import TRIAL, Trials

USUAL_STOP_S = 4.0
LONGEST_STOP_S = 8.0
BLOCK_S = 12.0  # a marker this long is a block, and is cut into as many trials as fit
_SHORTEST_STOP_S = START_S + SHORTEST_SPAN_S
_SLACK_S = 0.25  # by which a marker may fall short of the span, as those timed by a host's clock do


def common_electrodes(recordings: Sequence[Recording]) -> list[str]:
    """The electrodes that every recording has, in the order of the first."""
    shared = set.intersection(*({match_key(name) for name in r.channels} for r in recordings)) - {"-"}
    if not shared:
        raise InputError("The recordings have no electrode in common. Name their channels with --channels.")
    return list({match_key(n): n for n in recordings[0].channels if match_key(n) in shared}.values())


def cut_trials(
    recordings: Sequence[Recording], classes: ClassMap, span_s: tuple[float, float] | None = None
) -> tuple[Trials, int]:
    """The trials, and how many markers gave none because they are too short or the signal breaks in them.

    The recordings must share their electrodes and rate. By default the span runs from 0.5 s after the cue
    to the usual end of the shortest class's markers.
    """
    if span_s:
        check_span(span_s)
    label_of = marker_labels(classes)
    cues = [
        (run, marker, label_of[marker_key(marker.name)])
        for run, recording in enumerate(recordings)
        for marker in _with_lengths(recording, set(label_of), span_s[1] if span_s else None)
    ]
    rate_hz = recordings[0].rate_hz
    span_s = span_s or _usual_span([(label, marker.length / rate_hz) for _, marker, label in cues])
    rows = [
        (run, onset, label, cue)
        for cue, (run, marker, label) in enumerate(cues)
        for onset in _onsets(recordings[run], marker, span_s)
    ]
    table = np.sort(np.array(rows, dtype=TRIAL), order=["run", "onset"])
    n_unused = len(cues) - len(np.unique(table["cue"]))
    inferred = tuple(cue for cue, (_, marker, _) in enumerate(cues) if is_inferred(marker.name))
    trials = Trials(tuple(recordings), classes, span_s, table, np.arange(len(table)), inferred_cues=inferred)
    return trials, n_unused


def marker_counts(recordings: Sequence[Recording]) -> Counter[str]:
    return Counter(marker.name for recording in recordings for marker in recording.markers)


def brief_markers(recording: Recording, stop_s: float) -> set[str]:
    """The keys of the markers that have a duration, but usually end before ``stop_s``, as a cue's signal does."""
    lengths_s = defaultdict(list)
    for marker in recording.markers:
        lengths_s[marker_key(marker.name)].append(marker.length / recording.rate_hz)
    return {key for key, found in lengths_s.items() if _SLACK_S < np.median(found) < stop_s - _SLACK_S}


def _with_lengths(recording: Recording, keys: set[str], stop_s: float | None) -> Iterator[Marker]:
    """The class markers. One that marks only the start of its trial lasts to ``stop_s``, or until the next."""
    markers = [marker for marker in recording.markers if marker_key(marker.name) in keys]
    markers = _unjoined(markers, recording.rate_hz)
    starts = [marker.sample for marker in markers] + [len(recording.samples)]
    brief = brief_markers(recording, stop_s or _SHORTEST_STOP_S)
    usual = round((stop_s or USUAL_STOP_S) * recording.rate_hz)
    for marker, following in zip(markers, starts[1:], strict=True):
        if marker.length <= _SLACK_S * recording.rate_hz or marker_key(marker.name) in brief:
            yield marker._replace(length=min(usual, following - marker.sample))
        else:
            yield marker


def _unjoined(markers: list[Marker], rate_hz: float) -> list[Marker]:
    """A label column joins neighbouring trials of one class into one marker. This parts them again.

    That shows as markers that touch, last whole multiples of one length, and differ in that within a class.
    """
    slack = _SLACK_S * rate_hz
    whole = markers[:-1]  # the recording may end during the last
    length = min((marker.length for marker in whole), default=0)
    if not _SHORTEST_STOP_S <= length / rate_hz < BLOCK_S:
        return markers
    length = round(np.median([marker.length for marker in whole if marker.length <= length + slack]))
    multiples = [max(1, int((marker.length + slack) // length)) for marker in markers]
    touching = all(b.sample - a.sample - a.length <= slack for a, b in pairwise(markers))
    exact = all(abs(marker.length - n * length) <= slack for marker, n in zip(whole, multiples, strict=False))
    kinds = {(marker.name, n) for marker, n in zip(markers, multiples, strict=True)}
    if not (touching and exact) or len(kinds) == len({marker.name for marker in markers}):
        return markers
    return [
        Marker(marker.sample + i * length, min(length, marker.length - i * length), marker.name)
        for marker, n in zip(markers, multiples, strict=True)
        for i in range(n)
    ]


def _usual_span(lengths_s: list[tuple[int, float]]) -> tuple[float, float]:
    labels = {label for label, _ in lengths_s}
    medians_s = [np.median([s for k, s in lengths_s if k == label]) for label in labels]
    stops_s = [math.floor(2 * median_s + 0.02) / 2 for median_s in medians_s]
    # A class too short for any trial does not set the span. It is then reported by name, as having no trials.
    stop_s = min((stop_s for stop_s in stops_s if stop_s >= _SHORTEST_STOP_S), default=_SHORTEST_STOP_S)
    return START_S, USUAL_STOP_S if stop_s >= BLOCK_S else min(stop_s, LONGEST_STOP_S)


def _onsets(recording: Recording, marker: Marker, span_s: tuple[float, float]) -> Iterator[int]:
    length = round(span_s[1] * recording.rate_hz)
    n_fitting = int((marker.length + _SLACK_S * recording.rate_hz) // length)
    n_trials = n_fitting if marker.length >= BLOCK_S * recording.rate_hz else min(n_fitting, 1)
    ends = [*recording.breaks, len(recording.samples)]
    for onset in range(marker.sample, marker.sample + n_trials * length, length):
        if 0 <= onset < ends[-1] and onset + length <= ends[bisect.bisect_right(ends, onset)]:
            yield onset
