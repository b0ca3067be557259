"""The station's routes. docs/reference/station.md lists them."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import msgspec

from edge.bedside.site import STATIC, Download, Site, Wish, page_words
from edge.station import controls as bodies
from edge.station.controls import Controls
from edge.station.loop import Loop
from edge.station.view import StationView

MAX_UPLOAD_BYTES = 8 << 20

_MAX_SETTINGS_BYTES = 1 << 16

Body = TypeVar("Body")


def station_site(loop: Loop, controls: Controls, banner: str = "") -> Site:
    view = StationView(loop, controls, banner)

    # A name is looked up among the folder's files and never joined to a path, so it cannot lead elsewhere.
    def recording(name: str) -> Download | None:
        return next((Download(each.path) for each in loop.plan.recordings if each.path.name == name), None)

    def report(name: str) -> Download | None:
        paths = (each.path.with_suffix(".html") for each in loop.plan.models if each.path.name == name)
        return next((Download(path, shown=True) for path in paths if path.is_file()), None)

    return Site(
        static=(STATIC, Path(__file__).with_name("static")),
        views={
            "state": view.state,
            "words": lambda: page_words(loop.prompts),
            "choices": view.choices,
            "records": view.records,
            "traces": view.traces,
        },
        commands={
            "search": _plain(controls.search),
            "headset": _taking(bodies.HeadsetChoice, controls.choose_headset),
            "task": _taking(bodies.TaskChoice, controls.choose_task),
            "wiring": _taking(bodies.WiringChoice, controls.choose_wiring),
            "sound": _plain(controls.test_sound),
            "settings": _taking(dict[str, Any], controls.change_settings),
            "recalibrate": _taking(bodies.Toggle, controls.recalibrate),
            "calibrate": _plain(controls.calibrate),
            "train": _taking(bodies.TrainingChoice, controls.train),
            "stop-training": _plain(controls.stop_training),
            "upload": controls.upload,
            "model": _taking(bodies.ModelChoice, controls.choose_model),
            "rest": _plain(controls.rest),
            "check": _plain(controls.check),
            "ask": _taking(Wish, controls.ask),
            "practise": _plain(controls.practise),
            "choose": _taking(bodies.ScanChoice, controls.scan),
            "pause": _taking(bodies.Toggle, controls.pause),
            "stop": _plain(controls.stop),
            "attend": _plain(controls.attend),
        },
        downloads={"recordings": recording, "reports": report},
        body_limits={"upload": MAX_UPLOAD_BYTES, "settings": _MAX_SETTINGS_BYTES},
    )


def _plain(control: Callable[[], None]) -> Callable[[bytes], None]:
    return lambda content: control()


def _taking(body: type[Body], control: Callable[[Body], None]) -> Callable[[bytes], None]:
    return lambda content: control(msgspec.json.decode(content, type=body))
