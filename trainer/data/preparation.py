"""Recordings as they came, made into one set of trials that is fit to learn from."""

import shlex
from collections.abc import Iterator, Sequence
from dataclasses import replace

from edge.model import Caution
from firmware_bridge.electrodes import is_central, match_key, parse_names
from firmware_bridge.errors import InputError
from firmware_bridge.headsets import Headset
from firmware_bridge.recordings import Recording
from firmware_bridge.recordings.recording import marker_key
from trainer.data.arguments import CLASSES_EXAMPLE, MIN_RATE_HZ, START_S, check_rate
from trainer.data.classes import ClassMap, ClassSpec, check_markers, is_cue, listed, parse_classes
from trainer.data.duplicates import repeated_trials
from trainer.data.epoching import brief_markers, common_electrodes, cut_trials, marker_counts
from trainer.data.gathering import Recordings as Recordings
from trainer.data.gathering import gather
from trainer.data.runs import MIN_TRIALS as MIN_TRIALS
from trainer.data.runs import choose_runs
from trainer.data.trials import Trials

_SHORTER_STOPS_S = 4.0, 3.0
_CLIP_SHORTFALL_S = 0.01
_MOST_UNUSED = 0.2  # of the markers, before a slightly shorter trial is tried
_LEAST_SHORTENED_S = 2.0
_MOST_SUGGESTED = 4  # classes; more markers than this are unlikely to be all cues


def as_recordings(given: Recordings) -> list[Recording]:
    return gather(given).recordings


def prepare_trials(
    recordings: Recordings,
    classes: ClassSpec = None,
    electrodes: Sequence[str] | str | None = None,
    rate_hz: float | None = None,
    trial_s: tuple[float, float] | None = None,
    headset: Headset | None = None,
) -> tuple[Trials, list[Caution]]:
    """The trials on the allowed ``electrodes`` at ``rate_hz``, and what had to be left out.

    ``electrodes`` are names, or ``central`` for the FC, C and CP rows. A ``headset`` sets the rate and
    may limit the electrodes. Otherwise the default rate is the lowest among the recordings.
    """
    given, cautions = gather(recordings)
    class_map = _class_map(given, classes)
    chosen = choose_runs(given, class_map)
    runs = chosen.recordings
    rate_hz = _rate(runs, rate_hz, headset)
    allowed = _allowed(runs, electrodes)
    names = _on_headset(allowed, headset) if headset else allowed
    trials, n_unused = _cut([run.pick(names).resampled(rate_hz) for run in runs], class_map, trial_s)
    trials = replace(trials, wider_runs=chosen.wider, order_known=chosen.order_known)
    cautions += chosen.cautions
    cautions += _mismatches(runs, allowed if electrodes is None else None, headset)
    cautions += marker_cautions(n_unused, trials)
    if len(trials) and (repeated := repeated_trials(trials)).any():
        where = listed([recording.name for recording, _ in trials.subset(repeated).by_run()])
        message = f"The same data was given twice: {repeated.sum()} trials in {where} are duplicates."
        cautions.append(Caution("duplicates", f"{message} They were left out, or the score would be false."))
        trials = trials.subset(~repeated)
    _require_enough(trials.subset(~trials.inferred), cautions)
    return trials, cautions


def require_markers(runs: Sequence[Recording]) -> None:
    if not any(run.markers for run in runs):
        raise InputError(
            f"{runs[0].name} has no markers, so it has no trials. Record with 'muswitch record', or point to the "
            "markers with --label-column or --events. If the class is in a name, add --class-from file or folder."
        )


def _class_map(runs: list[Recording], classes: ClassSpec) -> ClassMap:
    require_markers(runs)
    present = marker_counts(runs)
    class_map = parse_classes(classes, present)
    check_markers(class_map, present)
    if len(class_map) < 2:
        cued = classes is not None or all(map(is_cue, present))
        others = "" if cued else " The other markers are no cues, nor are the turns of ordinary questions."
        raise InputError(
            f"Training needs two or more classes, and the markers give {', '.join(class_map) or 'none'}.{others} "
            f"Add recordings of another class, or name the classes like {CLASSES_EXAMPLE}"
        )
    return class_map


def marker_cautions(n_unused: int, trials: Trials) -> Iterator[Caution]:
    stop_s = trials.span_s[1]
    if n_unused:
        yield Caution(
            "unused_markers",
            f"{n_unused} marker(s) gave no trial: they last under {stop_s:g} s, or the next marker, a break or "
            "the end of the signal comes sooner.",
        )
    brief = {key for recording, _ in trials.by_run() for key in brief_markers(recording, stop_s)}
    if names := [name for group in trials.class_map.values() for name in group if marker_key(name) in brief]:
        yield Caution(
            "brief_markers",
            f"The markers {', '.join(names)} end before a trial's {stop_s:g} s are over. The task is taken to go on.",
        )


def _cut(runs: list[Recording], classes: ClassMap, trial_s: tuple[float, float] | None) -> tuple[Trials, int]:
    """Where the default length loses many markers or gives too few trials, a shorter one may not."""
    trials, n_unused = cut_trials(runs, classes, trial_s)
    if trial_s is not None:
        return trials, n_unused
    if n_unused and trials.span_s[1] >= _LEAST_SHORTENED_S:
        # Clips that were joined may be a sample or two short of their length, and the last one ends with the file.
        trimmed = cut_trials(runs, classes, (START_S, trials.span_s[1] - _CLIP_SHORTFALL_S))
        if not trimmed[1]:
            trials, n_unused = trimmed
    most_unused = _MOST_UNUSED * (len(trials) + n_unused)
    if n_unused > most_unused and trials.span_s[1] >= _LEAST_SHORTENED_S:
        # Files that were stopped by a timer end a few samples either side of their length.
        shorter = cut_trials(runs, classes, (START_S, trials.span_s[1] - 0.5))
        if shorter[1] < n_unused / 2:
            trials, n_unused = shorter
    if trials.counts().min() < MIN_TRIALS:
        for stop_s in (stop_s for stop_s in _SHORTER_STOPS_S if stop_s < trials.span_s[1]):
            shorter = cut_trials(runs, classes, (START_S, stop_s))
            if shorter[0].counts().min() >= MIN_TRIALS:
                return shorter
    return trials, n_unused


def _rate(runs: list[Recording], wanted_hz: float | None, headset: Headset | None) -> float:
    check_rate(wanted_hz, headset)
    slowest = min(runs, key=lambda run: run.rate_hz)
    if slowest.rate_hz < MIN_RATE_HZ:
        raise InputError(
            f"{slowest.name} is at {slowest.rate_hz:g} Hz, too slow for the 8-30 Hz motor rhythms. "
            "Use raw EEG, or give its true rate with --file-rate."
        )
    return float(headset.rate_hz if headset else wanted_hz or slowest.rate_hz)


def _on_headset(allowed: Sequence[str], headset: Headset) -> Sequence[str]:
    if headset.positions is None:
        return allowed
    if reached := [name for name in allowed if name in headset.positions]:
        return reached
    raise InputError(
        f"The headset {headset.name} has {', '.join(headset.positions)}, and none of them is among the allowed "
        "electrodes of the recordings. Record with that headset, or check --electrodes and --channels."
    )


def _allowed(runs: list[Recording], electrodes: Sequence[str] | str | None) -> Sequence[str]:
    if electrodes is None:
        return common_electrodes(runs)
    if not isinstance(electrodes, str):
        electrodes = ",".join(electrodes)
    if electrodes.casefold() != "central":
        return [name for name in parse_names(electrodes) if name != "-"]
    if central := [name for name in common_electrodes(runs) if is_central(name)]:
        return central
    raise InputError("The recordings have no central electrode (FC, C or CP). Name them with --channels.")


def _mismatches(
    runs: list[Recording], common: Sequence[str] | None, headset: Headset | None
) -> list[Caution]:
    cautions = []
    if headset and headset.unit != runs[0].unit:
        message = (
            f"The headset gives {headset.unit}, the recordings {runs[0].unit}. Run 'muswitch recentre' first."
        )
        cautions.append(Caution("units", message))
    if len({run.unit for run in runs}) > 1:
        message = "Some recordings are in microvolts and some in ADC counts, so their sizes may not compare."
        cautions.append(Caution("units", message))
    keys = {"-", *map(match_key, common or ())}
    if common and (lost := sorted({n for run in runs for n in run.channels if match_key(n) not in keys})):
        cautions.append(
            Caution("not_shared", f"Left out, since not every recording has them: {', '.join(lost)}.")
        )
    return cautions


def _require_enough(trials: Trials, cautions: list[Caution]) -> None:
    counts = dict(zip(trials.classes, trials.counts(), strict=True))
    if scarce := [f"{name} has {n}" for name, n in counts.items() if n < MIN_TRIALS]:
        enough = [name for name, n in counts.items() if n >= MIN_TRIALS and trials.class_map[name] == (name,)]
        # A marker that comes twice as often as another may only start or end each trial.
        sizes = sorted(counts[name] for name in enough)
        plausible = 1 < len(enough) <= _MOST_SUGGESTED and (len(enough) == 2 or sizes[-1] < 2 * sizes[0])
        example = f"--classes {shlex.quote(','.join(enough))}" if plausible else CLASSES_EXAMPLE
        reasons = "".join(f" {caution.message}" for caution in cautions)
        raise InputError(
            f"Too few trials: each class needs at least {MIN_TRIALS}, but {listed(scarce, 8)}.{reasons} "
            f"Record more trials, or choose the cues' markers, like {example}"
        )
