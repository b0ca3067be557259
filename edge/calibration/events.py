"""What a calibration reports as it goes. ``t`` is in seconds into the file."""

from edge.events import Event


class Spoken(Event, tag="spoken"):
    """A sentence for the person, which the carer reads aloud if there is no speech."""

    text: str


class Run(Event, tag="run"):
    number: int
    total: int


class Cue(Event, tag="cue"):
    """The person does the class ``label`` from ``sample`` on. ``number`` counts the run's trials from 1."""

    label: str
    sample: int
    seconds: float
    number: int
    total: int


class CueEnd(Event, tag="cue_end"):
    """The person is told to stop. A trial that is not ``kept`` has no marker, and comes again later."""

    label: str
    kept: bool


class Pause(Event, tag="break"):
    seconds: float


class FreeRest(Event, tag="free_rest"):
    seconds: float


class Progress(Event, tag="progress"):
    """``done`` runs from 0 to 1. ``left_s`` leaves out speech, and ``trials`` of ``total`` are kept so far."""

    done: float
    left_s: float
    trials: int
    total: int


class Paused(Event, tag="paused"):
    """The carer has paused it. Nothing is stored, and ``t`` stands still, until ``Resumed``."""


class Resumed(Event, tag="resumed"):
    pass


class Recorded(Event, tag="recorded"):
    """The last event, once the file is closed. ``clipped`` counts the values beyond the file's range."""

    path: str
    complete: bool
    trials: dict[str, int]
    discarded: int
    free_rest_s: float
    clipped: int
