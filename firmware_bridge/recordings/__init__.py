"""One Recording type, a reader per file format, and the writer."""

from firmware_bridge.recordings.formats import read_recording
from firmware_bridge.recordings.options import ReadOptions
from firmware_bridge.recordings.recording import Marker, Recording

__all__ = ["Marker", "ReadOptions", "Recording", "read_recording"]
