"""The spoken, cued recording that a model is trained on."""

from edge.calibration.events import (
    Cue,
    CueEnd,
    FreeRest,
    Pause,
    Paused,
    Progress,
    Recorded,
    Resumed,
    Run,
    Spoken,
)
from edge.calibration.protocol import calibrate
from edge.calibration.schedule import FREE_REST, Schedule

__all__ = [
    "FREE_REST",
    "Cue",
    "CueEnd",
    "FreeRest",
    "Pause",
    "Paused",
    "Progress",
    "Recorded",
    "Resumed",
    "Run",
    "Schedule",
    "Spoken",
    "calibrate",
]
