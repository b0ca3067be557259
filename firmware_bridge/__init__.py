"""Where samples come from: headsets, files and a simulated person."""

from typing import TYPE_CHECKING

from firmware_bridge.exports import lazy_exports
from firmware_bridge.moves import keep_released_names

if TYPE_CHECKING:
    from firmware_bridge.errors import InputError, MuswitchError, RunError
    from firmware_bridge.recordings import Marker, ReadOptions, Recording, read_recording
    from firmware_bridge.recordings.writer import RecordingWriter
    from firmware_bridge.sources import Chunk, open_source
else:
    __getattr__, __dir__ = lazy_exports(
        globals(),
        {
            "firmware_bridge.errors": ["InputError", "MuswitchError", "RunError"],
            "firmware_bridge.recordings": ["Marker", "ReadOptions", "Recording", "read_recording"],
            "firmware_bridge.recordings.writer": ["RecordingWriter"],
            "firmware_bridge.sources": ["Chunk", "open_source"],
        },
    )

__all__ = [
    "Chunk",
    "InputError",
    "Marker",
    "MuswitchError",
    "ReadOptions",
    "Recording",
    "RecordingWriter",
    "RunError",
    "open_source",
    "read_recording",
]

keep_released_names()
