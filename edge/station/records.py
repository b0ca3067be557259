"""The folder's past as the page shows it: each model with its verdict, and the days' answers and scores."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from datetime import date, timedelta
from functools import lru_cache

from edge.model import load_model
from edge.questions.history import Entry
from edge.station.folder import Dated, task_of
from edge.station.journal import Score
from edge.switch.suitability import confounds
from firmware_bridge.errors import InputError

_MOST_DAYS = 30
_FEWEST_DAYS = 7
_COUNTS = "yes", "no", "none", "checks", "checks_right", "trials", "trials_right"


def model_summary(file: Dated) -> dict[str, object]:
    """``accuracy`` is that of the central electrodes alone where the trainer suspected a confound."""
    try:
        facts = _model_facts(file, file.path.stat().st_mtime_ns)
    except (InputError, OSError) as error:
        facts = {"verdict": None, "doubts": [], "error": str(error)}
    return {
        "name": file.path.name,
        "time": file.time,
        "report": file.path.with_suffix(".html").is_file(),
        **facts,
    }


@lru_cache(maxsize=128)
def _model_facts(file: Dated, changed_at: int) -> dict[str, object]:
    model = load_model(file.path)
    facts: dict[str, object] = {
        "task": task_of(model),
        "electrodes": model.electrodes,
        "verdict": None,
        "doubts": confounds(model),
    }
    if validation := model.validation:
        leading = validation.central or validation
        facts |= {
            "verdict": validation.verdict,
            "accuracy": leading.accuracy,
            "interval": leading.interval,
            "central": validation.central is not None,
            "chance": validation.chance,
            "trials": validation.n_trials,
        }
    return facts


def days(entries: Iterable[Entry], scores: Iterable[Score], today: date) -> list[dict[str, object]]:
    """Counts for each day up to ``today``, with the idle ones. Replays and stopped questions are left out."""
    counts = defaultdict[date, Counter[str]](Counter)
    for entry in entries:
        if entry.replay or entry.reason in ("cancelled", "ended"):
            continue
        if entry.expected:
            counts[entry.time.date()].update(checks=1, checks_right=int(entry.answer == entry.expected))
        else:
            counts[entry.time.date()][entry.answer] += 1
    for score in scores:
        counts[score.time.date()].update(trials=score.trials, trials_right=score.right)
    if not counts:
        return []
    n_days = min(max((today - min(counts)).days + 1, _FEWEST_DAYS), _MOST_DAYS)
    dates = [today - timedelta(days=back) for back in reversed(range(n_days))]
    return [{"date": day, **{name: counts[day][name] for name in _COUNTS}} for day in dates]
