"""``muswitch demo``: the whole story with a simulated person."""

import shutil
import tempfile
import webbrowser
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click

from edge.calibration import CueEnd, Schedule, calibrate
from edge.events import Decision, Press
from edge.model import Model, save_model
from edge.monitor import Monitor
from edge.questions import Asker
from edge.station import Folder, Loop, serve_station
from edge.station.plan import CALIBRATION
from edge.switch.self_paced import Switch
from edge.terminal.console import json_option, note, print_json, progress_bar, say
from edge.terminal.model_view import model_facts, show_model
from edge.terminal.signals import stop_signals
from firmware_bridge.emulation.person import CHANNELS
from firmware_bridge.errors import InputError
from firmware_bridge.extras import require
from firmware_bridge.files import make_folder
from trainer.demonstration import EMULATED, PLANTED, TASK, WHOLE_CAP, Volunteer
from trainer.training import train

SIMULATED = "The person in this demo is simulated. No headset is used, and real people are harder to read."
_SCHEDULE = Schedule((TASK,), runs=3, trials=10, break_s=5.0, free_rest_s=120.0)
_QUESTIONS = (
    ("Are you comfortable?", "yes"),
    ("Shall I open the window?", "no"),
    ("Are you still awake?", None),
)
_SPELL_S = 8.0
_SPELLS = ("rest", TASK, "rest", TASK, "rest")
_PAGE_SPEED = 5.0

Tell = Callable[[str], None]


@click.command()
@click.option("--page", is_flag=True, help="End in the station, where you are the carer.")
@click.option("--no-browser", is_flag=True, help="With --page, only print its address.")
@click.option(
    "--keep", metavar="FOLDER", help="Keep the recording, the model and the report in a new folder."
)
@click.option("--speed", type=click.FloatRange(1, 1000), default=30.0, help="Times the real pace.")
@click.option("--seed", type=click.IntRange(0), default=0, help="Another simulated person.")
@json_option
def demo(page: bool, no_browser: bool, keep: str | None, speed: float, seed: int, as_json: bool) -> None:
    """Record, train, run and ask with a simulated person on an emulated serial headset."""
    if page:
        require("aiohttp", "bedside", "The station")
    tell = note if as_json else say
    with _folder(keep) as folder:
        story = _story(folder, speed, seed, bool(keep or page), as_json, tell)
        tell(f"\n{SIMULATED}" + (f"\nThe recording, the model and the report are in {keep}." if keep else ""))
        if as_json:
            print_json(story)
        if page:
            _station(folder, seed, not no_browser, tell)


def _story(
    folder: Path, speed: float, seed: int, with_report: bool, as_json: bool, tell: Tell
) -> dict[str, Any]:
    volunteer = Volunteer(seed)
    tell(f"{SIMULATED}\nTheir mu rhythm at {' and '.join(PLANTED)} drops when they imagine moving a hand.")
    tell(f"\n1. Record a cued calibration over an emulated Cyton's serial line, at {speed:g} times the pace.")
    _record(volunteer, folder / "calibration.bdf", speed, seed)

    tell("\n2. Train: choose electrodes and features, and validate them on unseen trials.\n")
    with progress_bar() as progress:
        report = folder / "report.html" if with_report else None
        model = train(
            folder / "calibration.bdf", headset="cyton", curve=True, report=report, progress=progress
        )
    save_model(model, folder / "model.json")
    if not as_json:
        show_model(model)

    tell("\n3. Run: live decisions and a self-paced switch, while the person rests and imagines in turn.\n")
    spells = _run(volunteer, model, speed, tell)
    tell("\n4. Ask: the voice says yes or no, turn by turn, until the evidence suffices.\n")
    answers = _ask(volunteer, model, speed, seed, tell)
    return {"simulated": True, "planted": PLANTED, **model_facts(model), "run": spells, "answers": answers}


@contextmanager
def _folder(keep: str | None) -> Iterator[Path]:
    if keep is None:
        with tempfile.TemporaryDirectory(prefix="muswitch-demo-") as name:
            yield Path(name)
        return
    make_folder(keep, "Choose another.")
    if any(Path(keep).iterdir()):
        raise InputError(f"The folder {keep} is not empty, so it is left alone. Give --keep a new folder.")
    yield Path(keep)


def _record(volunteer: Volunteer, path: Path, speed: float, seed: int) -> None:
    done = 0
    total = 2 * _SCHEDULE.runs * _SCHEDULE.trials
    with progress_bar() as progress, volunteer.wearing_headset(speed) as source:
        for event in calibrate(source, path, _SCHEDULE, seed=seed):
            volunteer.hear(event)
            done += isinstance(event, CueEnd) and event.kept
            progress("Recording trials" if done < total else "Recording free rest", done, total)


def _run(volunteer: Volunteer, model: Model, speed: float, tell: Tell) -> list[dict[str, Any]]:
    spells = []
    with volunteer.wearing_headset(speed) as source:
        monitor = Monitor(model, source, switch=Switch(model))
        for number, doing in enumerate(_SPELLS, 1):
            volunteer.person.task = doing
            events = []
            while monitor.t < number * _SPELL_S:
                events += monitor.poll()
            labels = [event.label for event in events if isinstance(event, Decision)]
            presses = sum(isinstance(event, Press) for event in events)
            spells.append({"doing": doing, "decisions": Counter(labels), "presses": presses})
            trace = "".join("#" if label == TASK else "." for label in labels[::3])
            tell(f"   {'imagines' if doing == TASK else 'rests':9}{trace:>43}  {'press ' * presses}".rstrip())
    tell(
        f"   Each row is {_SPELL_S:g} s; # is a decision for '{TASK}'. They trail the person by about a second."
    )
    return spells


def _ask(volunteer: Volunteer, model: Model, speed: float, seed: int, tell: Tell) -> list[dict[str, Any]]:
    answers = []
    with volunteer.wearing_headset(speed) as source:
        asker = Asker(Monitor(model, source), seed=seed)
        for question, meant in _QUESTIONS:
            volunteer.means = meant
            tell(f'   "{question}" The person {f"means {meant}" if meant else "has dozed off"}.')
            reply = asker.ask(question, volunteer.hear)
            answers.append(
                {"question": question, "meant": meant, "answer": reply.answer, "rounds": reply.rounds}
            )
            said = "No answer" if reply.answer == "none" else reply.answer.upper()
            tell(f"      {said}, after {reply.rounds} rounds ({reply.seconds:.0f} s at the real pace).")
    return answers


def _station(path: Path, seed: int, open_browser: bool, tell: Tell) -> None:
    """The person keeps the model of the story, and the carer can do everything from there."""
    folder = Folder(path / "station")
    recording = folder.new_recording(CALIBRATION, TASK)
    model = folder.new_model(TASK)
    for name, copy in (
        ("calibration.bdf", recording),
        ("model.json", model),
        ("report.html", model.with_suffix(".html")),
    ):
        shutil.copy(path / name, copy)
    folder.change(
        {"source": EMULATED.source, "headset": "cyton", "wiring": CHANNELS, "task": TASK, "model": model.name}
    )
    volunteer = Volunteer(seed, WHOLE_CAP)
    loop = Loop(
        folder, silent=True, connect=lambda hookup: volunteer.wearing_headset(_PAGE_SPEED, hookup.wiring)
    )
    loop.listeners.append(volunteer.hear)
    banner = f"Simulated person, at {_PAGE_SPEED:g} times the pace, without sound. They answer your questions with yes."
    with stop_signals() as stop, serve_station(loop, port=0, banner=banner, search=lambda: [EMULATED]) as url:
        tell(f"\nThe station is at {url} until Ctrl-C.")
        if open_browser:
            webbrowser.open(url)
        loop.run(stop)
