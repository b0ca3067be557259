"""The bytes of a NeuroSky ThinkGear headset, saved straight from its serial port."""

from pathlib import Path

import numpy as np

from firmware_bridge.protocols import load_protocol
from firmware_bridge.recordings.draft import Draft, counted
from firmware_bridge.recordings.limits import check_shape
from firmware_bridge.recordings.options import ReadOptions

_PACKET_BYTES = 8
_BLOCK_BYTES = 2048  # half a second, so that no once-a-second report on the contact is passed over


def read(path: Path, options: ReadOptions) -> Draft:
    check_shape(path, path.stat().st_size // _PACKET_BYTES, 1)
    protocol = load_protocol("thinkgear")
    headset, decoder = protocol.headset, protocol.decoder()
    parts, breaks = [np.empty((0, 1))], []
    n_samples = n_off_skin = 0
    with path.open("rb") as file:
        while block := file.read(_BLOCK_BYTES):
            decoder.feed(block)
            for run in decoder.take():
                if n_samples and (run.lost or run.broken):
                    breaks.append(n_samples)
                parts.append(run.samples)
                n_samples += len(run.samples)
                n_off_skin += len(run.samples) * decoder.off_skin
    draft = Draft(np.concatenate(parts), headset.rate_hz, ["Channel 1"], headset.unit)
    draft.breaks = breaks
    draft.full_scale = headset.full_scale
    if breaks:
        draft.notes.append(f"Packets are damaged at {counted(len(breaks), 'place')}. Each is a break.")
    if n_off_skin:
        draft.notes.append(f"The headset says it was off the skin for {n_off_skin / draft.rate_hz:.0f} s.")
    return draft
