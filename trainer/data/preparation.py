"""Recordings as they came, made into one set of trials that is fit to learn from."""

import shlex
from collections.abc import Iterator, Sequence

from edge.model import Caution
from edge.model.checks import MAX_RATE_HZ
from firmware_bridge.electrodes import is_central, match_key, parse_names
from firmware_bridge.errors import InputError
from firmware_bridge.files import StrPath
from firmware_bridge.headsets import Headset
from firmware_bridge.recordings import Recording, read_recording
from firmware_bridge.recordings.recording import marker_key
from trainer.data.classes import ClassMap, ClassSpec, check_markers, parse_classes
from trainer.data.duplicates import repeated_trials
from trainer.data.epoching import START_S, brief_markers, common_electrodes, cut_trials, marker_counts
from trainer.data.trials import Trials

Recordings = Sequence[Recording | StrPath] | Recording | StrPath

MIN_TRIALS = 5
MIN_RATE_HZ = 64
_SHORTER_STOPS_S = 4.0, 3.0


def as_recordings(given: Recordings) -> list[Recording]:
    items = given if isinstance(given, Sequence) and not isinstance(given, str) else [given]
    if not items:
        raise InputError("No recording was given. Give one or more.")
    return [item if isinstance(item, Recording) else read_recording(item) for item in items]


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
    runs = as_recordings(recordings)
    present = marker_counts(runs)
    if not present:
        raise InputError(
            f"{runs[0].name} has no markers, so it has no trials. Record with 'muswitch record', "
            "or point to the markers with --label-column or --events."
        )
    class_map = parse_classes(classes, present)
    check_markers(class_map, present)
    if len(class_map) < 2:
        raise InputError(
            f"Training needs two or more classes, and the markers give {', '.join(class_map) or 'none'}. "
            "Add recordings of another class, or name the classes like --classes rest=T0,imagery=T1+T2"
        )
    rate_hz = _rate(runs, rate_hz, headset)
    allowed = _allowed(runs, electrodes)
    names = _on_headset(allowed, headset) if headset else allowed
    trials, n_unused = _cut([run.pick(names).resampled(rate_hz) for run in runs], class_map, trial_s)
    cautions = _mismatches(runs, allowed if electrodes is None else None, headset)
    cautions += marker_cautions(n_unused, trials)
    if len(trials) and (repeated := repeated_trials(trials)).any():
        where = ", ".join(recording.name for recording, _ in trials.subset(repeated).by_run())
        message = f"The same data was given twice: {repeated.sum()} trials in {where} are duplicates."
        cautions.append(Caution("duplicates", f"{message} They were left out, or the score would be false."))
        trials = trials.subset(~repeated)
    _require_enough(trials, cautions)
    return trials, cautions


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
    """Where a block holds too few trials of the default length, it may still hold enough shorter ones."""
    trials, n_unused = cut_trials(runs, classes, trial_s)
    if trial_s is None and trials.counts().min() < MIN_TRIALS:
        for stop_s in (stop_s for stop_s in _SHORTER_STOPS_S if stop_s < trials.span_s[1]):
            shorter = cut_trials(runs, classes, (START_S, stop_s))
            if shorter[0].counts().min() >= MIN_TRIALS:
                return shorter
    return trials, n_unused


def _rate(runs: list[Recording], wanted_hz: float | None, headset: Headset | None) -> float:
    if headset and wanted_hz not in (None, headset.rate_hz):
        raise InputError(f"The headset {headset.name} runs at {headset.rate_hz:g} Hz only. Leave --rate out.")
    slowest = min(runs, key=lambda run: run.rate_hz)
    if slowest.rate_hz < MIN_RATE_HZ:
        raise InputError(
            f"{slowest.name} is at {slowest.rate_hz:g} Hz, too slow for the 8-30 Hz motor rhythms. "
            "Use raw EEG, or give its true rate with --file-rate."
        )
    if wanted_hz is not None and not MIN_RATE_HZ <= wanted_hz <= MAX_RATE_HZ:
        raise InputError(
            f"A rate of {wanted_hz:g} Hz is not between {MIN_RATE_HZ} and {MAX_RATE_HZ} Hz. "
            "Give the headset's rate, like --rate 250"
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
        example = f" {shlex.quote(','.join(enough))}" if len(enough) > 1 else "."
        reasons = "".join(f" {caution.message}" for caution in cautions)
        raise InputError(
            f"Too few trials: each class needs at least {MIN_TRIALS}, but {', '.join(scarce[:8])}.{reasons} "
            f"Record more trials, or choose the markers with --classes{example}"
        )
