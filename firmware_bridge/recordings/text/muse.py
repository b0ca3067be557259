"""The CSV files of Mind Monitor and of muse-lsl."""

from collections import Counter

from firmware_bridge.errors import InputError
from firmware_bridge.recordings.draft import Draft, listed
from firmware_bridge.recordings.options import ReadOptions
from firmware_bridge.recordings.text.body import Body
from firmware_bridge.recordings.text.head import Head
from firmware_bridge.recordings.text.layout import Layout

_ELECTRODES = {"tp9", "af7", "af8", "tp10"}
_CLIPS_AT_UV = 1000.0


def find_layout(head: Head, options: ReadOptions) -> Layout | None:
    keys = head.keys()
    if "timestamps" in keys and _ELECTRODES.issubset(keys):
        return Layout(
            eeg={i: key for i, key in enumerate(keys) if key in _ELECTRODES},
            unit="uV",
            time=keys.index("timestamps"),
            labels=[i for i, key in enumerate(keys) if key.startswith(("marker", "label"))],
            spare=[i for i, key in enumerate(keys) if "aux" not in key],
            full_scale=_CLIPS_AT_UV,
        )
    if not {"rawtp9", "deltatp9"} & set(keys):
        return None
    if "rawtp9" not in keys:
        raise InputError(
            f"{head.path} holds band powers only. In Mind Monitor, record with RAW EEG switched on."
        )
    return Layout(
        eeg={i: key[3:] for i, key in enumerate(keys) if key.startswith("raw") and key[3:] in _ELECTRODES},
        unit="uV",
        time=keys.index("timestamp") if "timestamp" in keys else None,
        labels=[i for i, key in enumerate(keys) if key in ("elements", "marker")],
        event_rows=True,
        add_markers=_drop_headband_events,
    )


def _drop_headband_events(draft: Draft, body: Body) -> None:
    """Blinks and the like share the column with the user's markers, and must not become classes."""
    own = Counter(m.name for m in draft.markers if m.name.casefold().startswith("/muse/"))
    if own:
        draft.markers = [marker for marker in draft.markers if marker.name not in own]
        counts = listed(f"{count} of {name.rpartition('/')[2]}" for name, count in own.items())
        draft.notes.append(f"Left out the headband's own events: {counts}.")
