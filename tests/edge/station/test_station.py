"""The station through its routes: what it guards, and what it survives. Everything is served on loopback."""

import errno
import json
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
from datetime import date, datetime, timedelta
from urllib.parse import quote
from urllib.request import urlopen

import msgspec
import pytest
from msgspec.structs import replace

from edge.bedside.access import check_token
from edge.bedside.site import STATIC
from edge.events import Press
from edge.model import Caution, load_model, save_model
from edge.questions.history import Entry
from edge.speech import load_prompts
from edge.speech.prompts import ENGLISH
from edge.station import Folder
from edge.station.controls import Controls, HeadsetChoice
from edge.station.journal import Score
from edge.station.loop import Loop
from edge.station.plan import Plan
from edge.station.records import days
from edge.station.site import MAX_UPLOAD_BYTES, station_site
from firmware_bridge.emulation.emulator import Emulator
from firmware_bridge.emulation.person import CHANNELS, SimulatedPerson
from firmware_bridge.errors import InputError
from firmware_bridge.headsets import HEADSETS
from firmware_bridge.recordings import read_recording
from tests.conftest import ROOT
from tests.edge.bedside.test_page import JSON, TOKEN, fetch
from tests.edge.questions.helpers import Loudspeaker
from tests.edge.station.bedside import PATIENCE_S, Bedside, post, until
from trainer.demonstration import EMULATED

SET_UP = {"source": EMULATED.source, "wiring": CHANNELS, "task": "hand"}


@pytest.fixture(scope="module")
def model(simulated_model):
    return replace(simulated_model, classes=("rest", "hand"), markers={}, inputs=())


@pytest.fixture
def trained(tmp_path, model):
    """A folder with a model in use."""
    folder = Folder(tmp_path / "person")
    save_model(model, folder.model_path("2020-01-01-090000-hand.json"))
    folder.change(SET_UP | {"model": "2020-01-01-090000-hand.json"})
    return folder.path


def is_ready(state):
    return state["signal"]["level"] == "good" and state["station"]["ready"]


def test_every_route_is_under_the_token_origin_and_host_rules(tmp_path):
    bedside = Bedside(tmp_path)
    site = station_site(bedside.loop, Controls(bedside.loop, list))
    pages = [*site.views, *(f"{kind}/x" for kind in site.downloads), "", "fit.js"]
    before = (tmp_path / "settings.toml").read_bytes()
    with bedside.running(token=TOKEN):
        bare = bedside.url.removesuffix(f"{TOKEN}/")
        assert {fetch(bare, path)[0] for path in pages} == {403}
        for name in site.commands:
            assert fetch(bare, name, "{}", JSON)[0] == 403
            assert fetch(bedside.url, name, "{}", JSON | {"Origin": "http://elsewhere.test"})[0] == 403
            assert fetch(bedside.url, name, "{}", {"Content-Type": "text/plain"})[0] == 403
            assert fetch(bedside.url, name)[0] == 404
    with bedside.running():
        assert {fetch(bedside.url, path, headers={"Host": "elsewhere.test"})[0] for path in pages} == {403}
        for name in site.commands:
            for body in b"", b"[", b'{"x": 1}', b'{"name": "\xff"}', b"{}":
                assert bedside.post(name, body)[0] in (204, 400, 409), (name, body)
        assert bedside.get()["station"]["next"] == "headset"
    assert (tmp_path / "settings.toml").read_bytes() == before


def test_the_page_cannot_name_the_machines_files_or_ports(trained):
    (trained / "secret.bdf").write_text("secret")
    with Bedside(trained).running() as bedside:
        for changes in (
            {"source": "replay:x.bdf"},
            {"outputs": ["jsonl:x"]},
            {"prompts": "x"},
            {"speaker": "-x"},
        ):
            assert bedside.post("settings", changes)[0] == 400
        assert bedside.post("headset", {"source": "replay:x.bdf"})[0] == 400
        assert bedside.post("task", {"task": "../x"})[0] == 400
        assert bedside.post("model", {"name": "../settings.toml"})[0] == 400
        for path in (
            "recordings/../secret.bdf",
            f"recordings/{quote('../secret.bdf', '')}",
            "reports/..",
            "token",
        ):
            assert fetch(bedside.url, path)[0] == 404


def test_a_phones_address_outlives_a_restart(tmp_path, monkeypatch):
    monkeypatch.setattr("edge.bedside._listen", lambda host, port: socket.create_server(("127.0.0.1", 0)))
    tokens = []
    for name in "one", "one", "another":
        with Bedside(tmp_path / name).running(host="0.0.0.0") as bedside:
            tokens.append(bedside.url.split("/")[-2])
    assert tokens[0] == tokens[1] != tokens[2] and len(tokens[0]) >= 20
    assert (tmp_path / "one/token").stat().st_mode & 0o077 == 0
    (tmp_path / "one/token").write_bytes(bytes(22))  # as a power cut can leave it
    check_token(Folder(tmp_path / "one").token())


def test_an_upload_is_checked_whole_and_an_earlier_model_can_come_back(trained, model):
    doubtful = replace(model, warnings=(Caution("eyes", "The eyes predict the class."),))
    useless = replace(model, validation=replace(model.validation, verdict="none"))
    content = msgspec.json.encode(doubtful)
    with Bedside(trained).running() as bedside:
        before = sorted(trained.rglob("*"))
        for bad in content[:-200], content.replace(b'"hop":', b'"hop":-'), b"{}":
            status, reason = bedside.post("upload", bad)
            assert status == 400 and str(trained) not in reason
        assert bedside.post("upload", b" " * (MAX_UPLOAD_BYTES + 1))[0] == 413
        assert sorted(trained.rglob("*")) == before

        assert bedside.post("upload", msgspec.json.encode(useless))[0] == 204
        name = bedside.get()["station"]["review"]["name"]
        assert bedside.post("model", {"name": name})[0] == 400
        assert bedside.post("model", {"name": name, "use": False})[0] == 204
        assert bedside.post("upload", content)[0] == 204
        station = bedside.get()["station"]
        assert station["next"] == "verdict" and station["review"]["doubts"][0]["code"] == "eyes"
        assert bedside.post("model", {"name": station["review"]["name"]})[0] == 204
        state = bedside.do("ask", {"text": "Tea?"})
        assert "eyes" in [doubt["code"] for doubt in state["result"]["reply"]["doubts"]]
        assert any("eyes" in notice for notice in state["notices"])

        assert bedside.post("model", {"name": "2020-01-01-090000-hand.json"})[0] == 204
        for on, step in (True, "calibrate"), (False, "rest"):
            assert bedside.post("recalibrate", {"on": on})[0] == 204
            assert bedside.get()["station"]["next"] == step
    assert [load_model(each.path) for each in Folder(trained).models()] == [model, useless, doubtful]


def test_no_headset_a_stalled_loop_and_two_tabs(trained):
    bedside = Bedside(trained)
    bedside.plugged_in = False
    with bedside.running():
        state = bedside.until(lambda state: state["signal"]["level"] == "lost")
        assert "no port" in state["signal"]["message"] and state["station"]["sites"]
        assert bedside.post("ask")[0] == bedside.post("calibrate")[0] == 409
        bedside.plugged_in = True
        bedside.until(is_ready)
        bedside.turning.clear()
        assert [bedside.post(name)[0] for name in ("ask", "ask", "calibrate", "search")] == [
            204,
            409,
            409,
            409,
        ]
        bedside.until(lambda state: state["signal"]["level"] == "stalled")
        bedside.post("stop")
        bedside.turning.set()
        assert bedside.until(lambda state: not state["busy"])["result"]["reply"]["reason"] == "cancelled"
        assert bedside.do("ask")["result"]["reply"]["answer"] == "yes"


def test_answers_reach_the_outputs_but_checks_do_not_and_edits_are_followed(trained, monkeypatch):
    settings, log = trained / "settings.toml", trained / "log.jsonl"
    Folder(trained).change({"outputs": [f"jsonl:{log}"]})
    with Bedside(trained).running() as bedside:
        assert bedside.do("check")["reliability"]["level"] == "good"
        monkeypatch.setattr("edge.station.listening.TAKEN_OFF_S", 0.1)
        bedside.source.board.inject("vanish", 100)
        bedside.until(lambda state: state["reliability"]["level"] == "old")
        good = settings.read_text()
        settings.write_text(f"sensitvity = 3\n{good}")
        bedside.until(lambda state: any("line 1" in notice for notice in state["notices"]))
        assert bedside.post("settings", {"everyday": ["Tea?"]})[0] == 400
        reply = bedside.do("ask", {"text": "Warm?", "careful": True})["result"]["reply"]
        assert reply["chance"] == 0.01 and reply["answer"] != "no"
        (trained / "nl.toml").write_text(
            ENGLISH.read_text().replace('tab_today = "Today"', 'tab_today = "Vandaag"')
        )
        settings.write_text(
            good.replace("everyday = []", 'everyday = ["Thee?"]').replace(
                'prompts = ""', 'prompts = "nl.toml"'
            )
        )
        bedside.until(
            lambda state: (
                state["everyday"] == ["Thee?"] and bedside.get("words")["words"]["tab_today"] == "Vandaag"
            )
        )
    answers = [event for event in map(json.loads, log.read_text().splitlines()) if event["event"] == "answer"]
    assert [(answer["question"], answer["answer"]) for answer in answers] == [("Warm?", reply["answer"])]


def test_a_run_of_presses_calls_aloud_and_on_its_own_output(trained, tmp_path, monkeypatch):
    loudspeaker, calls, others = (
        Loudspeaker(tmp_path, monkeypatch),
        tmp_path / "calls.jsonl",
        tmp_path / "others.jsonl",
    )
    Folder(trained).change(
        {"call_presses": 2, "call_outputs": [f"jsonl:{calls}"], "outputs": [f"jsonl:{others}"]}
    )
    with Bedside(trained, silent=False).running() as bedside:
        with bedside.pressing():
            bedside.until(lambda state: state["station"]["call"])
        bedside.until(lambda state: load_prompts().choose.call in loudspeaker.said)
    assert {json.loads(line)["event"] for line in calls.read_text().splitlines()} == {"call"}
    assert '"press"' not in others.read_text()
    for stands in True, False:  # through a restart, until someone has come
        with Bedside(trained).running() as bedside:
            assert bool(bedside.get()["station"]["call"]) == stands
            assert bedside.post("attend")[0] == 204
            assert [each["state"] for each in bedside.get("records")["messages"]] == ["attended"]


def test_each_letter_is_on_the_disk_at_once_with_the_doubts_of_its_time(trained, tmp_path):
    Folder(trained).change({"sensitivity": 4})
    with Bedside(trained).running() as bedside:
        bedside.slow_at = lambda event: getattr(event, "text", "") == "H" and bedside.turning.clear()
        bedside.until(lambda state: is_ready(state) and state["station"]["switch"])
        assert bedside.post("choose", {"spell": True})[0] == 204
        bedside.until(lambda state: not bedside.turning.is_set())
        killed = shutil.copytree(trained, tmp_path / "killed")
        bedside.slow_at = None
        bedside.turning.set()
        bedside.until(lambda state: not state["busy"])
        state = bedside.do("check")
        assert (state["reliability"]["level"], state["station"]["message"]["text"]) == ("good", "HI")
    with (killed / "messages.jsonl").open("a") as file:
        file.write('\n{"number":1,"ti')
    for folder, expected in (killed, ("H", "unfinished")), (trained, ("HI", "chosen")):
        with Bedside(folder).running() as bedside:
            (message,) = bedside.get("records")["messages"]
            assert message == bedside.get()["station"]["message"]
        assert (message["text"], message["state"]) == expected
        doubts = {doubt["code"]: doubt["message"] for doubt in message["doubts"]}
        assert "unchecked" in doubts and "adjusted" in doubts["switch"]


def test_a_held_key_is_let_go_when_a_job_takes_over(trained):
    log = trained / "log.jsonl"
    Folder(trained).change({"outputs": [f"jsonl:{log}"], "switch": True})
    with Bedside(trained).running() as bedside:
        bedside.until(lambda state: is_ready(state) and bedside.loop.listening.value.monitor.t > 5)
        bedside.slow_at = lambda event: isinstance(event, Press) and bedside.turning.clear()
        with bedside.pressing():
            bedside.until(lambda state: not bedside.turning.is_set())
        bedside.slow_at = None
        assert bedside.post("ask")[0] == 204
        bedside.turning.set()
        bedside.until(lambda state: not state["busy"])
    events = [json.loads(line) for line in log.read_text().splitlines()]
    *_, press, release, answer = (each for each in events if each["event"] in ("press", "release", "answer"))
    assert (press["event"], release.get("reason"), answer["event"]) == ("press", "exit", "answer")


def test_nothing_is_asked_that_the_person_could_not_hear(trained, monkeypatch):
    monkeypatch.setenv("PATH", "")
    with Bedside(trained, silent=False).running() as bedside:
        state = bedside.do("ask")
        assert "No sound" in state["station"]["outcome"]["message"] and state["history"] == []
        assert any("No sound" in notice for notice in state["notices"])


def test_a_full_disk_costs_no_answer_and_damages_no_file(trained, monkeypatch):
    def full(*arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    before = (trained / "settings.toml").read_bytes()
    with Bedside(trained).running() as bedside:
        bedside.until(is_ready)
        monkeypatch.setattr("os.fsync", full)
        status, reason = bedside.post("settings", {"everyday": ["Tea?"]})
        assert status == 400 and "No space" in reason
        state = bedside.do("ask")
        assert state["result"]["reply"]["answer"] == "yes" and any(
            "not saved" in each for each in state["notices"]
        )
        assert "No space" in bedside.do("rest")["station"]["outcome"]["message"]
        state = bedside.do("choose")
        assert state["station"]["message"]["text"] and any("Write it" in each for each in state["notices"])
        assert (trained / "settings.toml").read_bytes() == before
        monkeypatch.undo()
        assert bedside.do("rest")["station"]["next"] == "check"


def test_a_blink_through_the_whole_station_and_a_machine_without_the_trainer(tmp_path, muswitch, monkeypatch):
    monkeypatch.setattr("edge.station.view.has_trainer", lambda: False)
    Folder(tmp_path / "person").change(SET_UP | {"wiring": ["C3", "Cz", "C4"]})
    with Bedside(tmp_path / "person").running() as bedside:
        assert bedside.post("task", {"task": "blink"})[0] == 204
        assert bedside.get()["station"]["next"] == "wiring"
        assert (
            bedside.post("wiring", {"wiring": ",".join(bedside.get("choices")["wiring"]["offered"])})[0]
            == 204
        )
        bedside.until(lambda state: state["station"]["sites"][0]["contact"] == "good")
        station = bedside.do("calibrate")["station"]
        assert station["next"] == "train" and not station["has_trainer"]

        monkeypatch.chdir(tmp_path)
        (name,) = station["calibration"]["files"]
        with urlopen(f"{bedside.url}recordings/{name}") as download:
            (tmp_path / name).write_bytes(download.read())
        assert muswitch(*station["calibration"]["command"].split()[1:]).code == 0
        assert bedside.post("upload", (tmp_path / "model.json").read_bytes())[0] == 204
        assert bedside.post("model", {"name": bedside.get()["station"]["review"]["name"]})[0] == 204
        assert bedside.until(lambda state: state["station"]["switch"])["station"]["next"] == "check"
        assert bedside.do("check")["station"]["next"] == "ask"
        choice = bedside.do("choose")["station"]["outcome"]["facts"]["choice"]
        assert (choice["text"], choice["reason"]) == ("Mouth care", "chosen")


def test_unplugging_ends_a_calibration_in_a_carers_words_and_keeps_its_trials(tmp_path, monkeypatch):
    monkeypatch.setattr("edge.calibration.protocol.PATIENCE_S", 3.0)
    Folder(tmp_path).change(SET_UP)
    with Bedside(tmp_path).running() as bedside:
        bedside.slow_at = lambda event: (
            getattr(event, "trials", 0) == 6 and bedside.source.board.inject("vanish", 1e9)
        )
        station = bedside.do("calibrate")["station"]
    assert station["outcome"]["message"].endswith("Check its battery and cable.")
    assert (station["next"], station["calibration"]["trials"]) == ("calibrate", 6)


def test_the_command_resumes_after_a_kill_in_calibration_and_in_training(spawn, muswitch, tmp_path):
    def start(*flags):
        process = spawn("station", tmp_path / "new", "--listen", 0, "--silent", "--json", "--fast", *flags)
        return process, json.loads(process.stdout.readline())["url"]

    with Emulator("cyton", SimulatedPerson().samples, 40, loopback=True) as board:
        process, url = start("--source", f"cyton:{board.port}", "--channels", "C3,-,Cz")
        assert until(url, lambda state: state["signal"]["level"] == "good")["station"]["next"] == "task"
        assert post(url, "task", {"task": "feet"})[0] == post(url, "calibrate")[0] == 204
        # Nothing reads its events, and a full pipe must not hold it up.
        seen = until(url, lambda state: state["station"]["job"].get("trials", 0) > 22)["station"]["job"][
            "trials"
        ]
        process.kill()
        process.wait()

        process, url = start()
        station = until(url, lambda state: state["signal"]["level"] == "good")["station"]
        assert station["next"] == "train" and seen - 1 <= station["calibration"]["trials"] < 80
        (path,) = (tmp_path / "new/recordings").iterdir()
        assert read_recording(path).wiring == ("C3", "-", "Cz")

        second = muswitch("station", tmp_path / "new", "--listen", 0, "--channels", "C4")
        assert second.code == 2 and "Another station" in second.err
        assert Folder(tmp_path / "new").settings.wiring == ("C3", "-", "Cz")

        assert post(url, "train")[0] == 204
        process.kill()
        process.wait()
        process, url = start()
        assert until(url, lambda state: state["signal"]["level"] == "good")["station"]["next"] == "train"
        assert post(url, "calibrate")[0] == 204
        job = until(url, lambda state: "total" in state["station"]["job"])["station"]["job"]
        assert 80 <= station["calibration"]["trials"] + job["total"] < 100
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 0 and "Traceback" not in process.stderr.read()


def test_a_child_does_not_outlive_a_killed_station(tmp_path):
    (tmp_path / "child.py").write_text(
        "import socket\n"
        "def wait(words):\n"
        "    socket.create_connection(('127.0.0.1', int(words[0]))).recv(1)\n"
    )
    code = (
        "import sys; from edge.station.processes import _start; _start('child', 'wait', sys.argv[1]).wait()"
    )
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(PATIENCE_S)
        command = [sys.executable, "-c", code, str(server.getsockname()[1])]
        environment = os.environ | {"PYTHONPATH": str(tmp_path)}
        with subprocess.Popen(command, cwd=ROOT, env=environment) as parent, server.accept()[0] as child:
            parent.kill()
            child.settimeout(PATIENCE_S)
            assert child.recv(1) == b""


def test_a_clock_that_has_gone_back_hides_no_new_file(trained, model):
    folder = Folder(trained)
    save_model(model, ahead := folder.model_path(f"{date.today().year + 1}-01-01-090000-hand.json"))
    folder.change({"model": ahead.name})
    with Bedside(trained).running() as bedside:
        assert bedside.get()["station"]["next"] == "rest"
        assert bedside.do("rest")["station"]["next"] == "check"
        assert bedside.post("upload", msgspec.json.encode(model))[0] == 204
        assert bedside.get()["station"]["next"] == "verdict"
    assert not Plan(folder).is_rested(datetime.now() + timedelta(days=1))
    assert folder.new_recording("calibration", "hand").name > folder.models()[-1].path.name


def test_the_command_names_the_line_of_a_mistake(muswitch, tmp_path):
    (tmp_path / "settings.toml").write_text("\n\nswitch = yes\n")
    outcome = muswitch("station", tmp_path, "--listen", 0)
    assert outcome.code == 2 and "line 3" in outcome.err
    outcome = muswitch("station", tmp_path / "other", "--source", "hat:COM3")
    assert outcome.code == 2 and "cyton:PORT" in outcome.err


def test_the_days_count_only_a_persons_finished_questions():
    def entry(day, answer, **more):
        return Entry(datetime(2030, 3, day, 23, 59), "", answer, 4, **more)

    entries = [
        entry(1, "yes", expected="yes"),
        entry(1, "none", expected="no", reason="unclear"),
        entry(1, "no"),
        entry(9, "none", reason="unclear"),
        entry(9, "none", reason="cancelled"),
        entry(9, "yes", replay=True),
    ]
    found = days(entries, [Score(datetime(2030, 3, 9), 11, 16)] * 2, date(2030, 3, 10))
    counted = {day.pop("date").day: {name: n for name, n in day.items() if n} for day in found}
    assert counted == {day: {} for day in range(1, 11)} | {
        1: {"checks": 2, "checks_right": 1, "no": 1},
        9: {"none": 1, "trials": 32, "trials_right": 22},
    }


def test_the_prompts_have_the_pages_words_and_no_others():
    edge = STATIC.parent.parent
    files = [
        path
        for name in ("bedside", "station")
        for path in (edge / name).rglob("*")
        if path.suffix in (".js", ".py")
    ]
    source = "".join(path.read_text() for path in files)
    words = load_prompts().page
    assert set(re.findall(r'(?:\bt\(|(?:words|page)\[)"(\w+)"', source)) <= set(words)
    made = [
        re.sub(r"\$?\{.*?\}", r"\\w+", key) for key in re.findall(r'(?:\bt\(`|f")(\w*\$?\{\w[^`"]*)', source)
    ]
    made = [pattern for pattern in made if re.fullmatch(r"[\w\\+]*_[\w\\+]*", pattern)]
    colours = HEADSETS["cyton"].leads.colours
    unused = [
        key for key in words if f'"{key}"' not in source and not any(re.fullmatch(p, key) for p in made)
    ]
    assert unused == list(colours)


def test_git_leaves_a_new_folder_alone(tmp_path):
    subprocess.run(["git", "init", "--quiet", tmp_path], check=True)
    assert Folder(tmp_path / "ada").path.joinpath("settings.toml").exists()
    assert subprocess.check_output(["git", "-C", tmp_path, "status", "--porcelain"]) == b""


def test_a_headset_whose_library_is_missing_is_refused_when_it_is_picked(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "brainflow", None)
    loop = Bedside(tmp_path).loop
    with pytest.raises(InputError, match="needs the 'brainflow' extra"):
        Controls(loop, list).choose_headset(HeadsetChoice(HEADSETS["muse"].source, "muse"))
    assert not loop.folder.settings.source


def test_a_missing_player_is_not_blamed_on_the_loudspeaker(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    loop = Loop(Folder(tmp_path / "ada"))
    loop.voice.follow((loop.prompts, ""))
    assert "apt install alsa-utils" in loop.why_no_sound
