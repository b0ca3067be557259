"""Signal quality in words for a carer."""

from collections.abc import Mapping

from edge.events import Quality
from edge.quality.watch import STATES

UNUSABLE = "noise", "flat", "railed"
FINDINGS = {
    "good": "good",
    "hum": "mains hum",
    "noise": "noisy",
    "flat": "flat, no signal",
    "railed": "railed, at the amplifier's limit",
}
_FIXES = {
    "hum": "Move chargers and mains cables away, run on battery, and add gel.",
    "noise": "Settle the electrode, keep its wire still, and let the jaw and neck relax.",
    "flat": "Check that the wire is plugged into the right input.",
    "railed": "Part the hair, add gel or water, and press the electrode onto the skin.",
}
_SHARED_CAUSE = "All electrodes have it, so check the reference and ground clips first."


def advise(states: Mapping[str, str]) -> str:
    """What is wrong with which electrodes and what to do about it, worst first. Empty when all are good."""
    sentences = []
    for state in reversed(STATES[1:]):
        if names := [name for name, found in states.items() if found == state]:
            sentences.append(f"{', '.join(names)}: {FINDINGS[state]}.")
            if len(names) == len(states) > 1:
                sentences.append(_SHARED_CAUSE)
            sentences.append(_FIXES[state])
    return " ".join(sentences)


def quality_event(t: float, states: dict[str, str]) -> Quality:
    return Quality(t, not any(state in UNUSABLE for state in states.values()), states, advise(states))
