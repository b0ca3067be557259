"""The page's server and its guards, and the page itself in Chromium. Everything is served on loopback."""

import http.client
import json
import re
import shutil
import socket
import threading
import time
from contextlib import ExitStack, closing, contextmanager
from types import SimpleNamespace
from urllib.parse import urlsplit

import pytest
from msgspec.structs import replace
from playwright.sync_api import expect, sync_playwright

from edge.bedside import parse_address, serve_page
from edge.model import Caution
from edge.monitor import Monitor
from edge.questions import Asked, Asker, History
from firmware_bridge.errors import InputError
from firmware_bridge.sources import Status
from tests.edge.questions.helpers import PersonSource, meaning

TOKEN = "a-token-of-22-letters_"
MARKUP = '<img src=x onerror="document.title=1"> & "warm"?'
JSON = {"Content-Type": "application/json"}
CHROMIUM_FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]

expect.set_options(timeout=60_000)


class Bed:
    """A simulated person who gives ``answer``, and whose signal stands still while ``flowing`` is clear."""

    def __init__(self, model, **options):
        self.answer, self.gain, self.flowing = "yes", 1, threading.Event()
        self.flowing.set()
        self.source = PersonSource(alter=lambda t, chunk: chunk._replace(samples=chunk.samples * self.gain))
        self.asker = Asker(Monitor(model, self.source), seed=0, **options)
        self.asker.listeners.append(self._hear)

    def _hear(self, event):
        if isinstance(event, Asked) and event.expected:
            self.answer = event.expected
        if self.answer:
            meaning(self.source.person, self.answer)(event)

    @contextmanager
    def served(self, **options):
        over = threading.Event()

        def poll():
            while not over.wait(0 if self.asker.busy and self.flowing.is_set() else 0.01):
                if self.flowing.is_set():
                    self.asker.poll()

        with serve_page(self.asker, port=0, **options) as url:
            (thread := threading.Thread(target=poll)).start()
            try:
                yield url
            finally:
                over.set()
                thread.join()


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium")):
        pytest.skip("needs chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=CHROMIUM_FLAGS)


@pytest.fixture
def phone(browser):
    with browser.new_context(viewport={"width": 360, "height": 740}) as context:
        yield context.new_page()


@pytest.fixture
def asker(simulated_model):
    return Asker(Monitor(simulated_model, PersonSource()))


def fetch(url, path="", body=None, headers=None):
    parts = urlsplit(url)
    with closing(http.client.HTTPConnection(parts.netloc, timeout=60)) as connection:
        connection.request("GET" if body is None else "POST", parts.path + path, body, headers or {})
        response = connection.getresponse()
        return response.status, response.read().decode(), response.headers


def test_a_carer_asks_by_keyboard_and_the_history_outlives_the_program(phone, simulated_model, tmp_path):
    requests, errors = [], []
    phone.on("request", lambda request: requests.append(request.url))
    phone.on("console", lambda message: errors.append(message.text))
    phone.on("pageerror", lambda error: errors.append(error))
    model = replace(simulated_model, warnings=())
    bed = Bed(model, history=History(tmp_path / "h.jsonl"))
    with bed.served(token=TOKEN) as url:
        phone.goto(url.rstrip("/"))
        answer = phone.get_by_role("region", name="Answer").get_by_role("status")
        expect(phone.get_by_role("banner").get_by_role("status")).to_have_text("Signal good")
        phone.keyboard.press("Tab")
        for right in 1, 2:
            expect(phone.get_by_role("button", name="Ask a known-answer question")).to_be_focused()
            phone.keyboard.press("Enter")
            expect(phone.locator("#reliability")).to_contain_text(f"{right} right, 0 wrong")
            expect(answer).to_contain_text("That is right")
            phone.keyboard.press("Tab")
        expect(phone.get_by_role("heading", name="Today's reliability: good")).to_be_visible()
        bed.answer = "no"
        phone.keyboard.press("Tab")
        expect(phone.get_by_label("Type a yes/no question")).to_be_focused()
        phone.keyboard.insert_text(MARKUP)
        phone.keyboard.press("Enter")
        expect(answer).to_have_text(f"{MARKUP} No", use_inner_text=True)
        assert phone.locator("#answer").bounding_box()["height"] > 90 and phone.locator("img").count() == 0
        assert phone.evaluate("document.documentElement.scrollWidth") <= 360
        assert errors == [] and all(request.startswith(url.rstrip("/")) for request in requests)
    expect(phone.get_by_text("Not connected")).to_be_visible()
    expect(phone.locator("#answer")).to_be_empty()

    with Bed(model, history=History(tmp_path / "h.jsonl")).served() as url:
        phone.goto(url)
        expect(phone.locator("#history li")).to_have_count(3)
        expect(phone.locator("#history li").first).to_contain_text(MARKUP)
        expect(phone.locator("#level")).to_have_text("out of date")


def test_progress_stop_bad_signal_and_forced_answers(phone, simulated_model):
    bed = Bed(replace(simulated_model, validation=None), force=True)
    holds = [3]

    def hold(event):
        if getattr(event, "round", 0) in holds:
            holds.clear()
            bed.flowing.clear()

    bed.asker.listeners.append(hold)
    with bed.served() as url:
        phone.goto(url)
        phone.get_by_role("button", name="Are you too warm?").click()
        expect(phone.get_by_role("progressbar", name="Round 3 of at most")).to_have_attribute("value", "2")
        expect(phone.get_by_role("button", name="Are you too cold?")).to_be_disabled()
        with phone.expect_response("**/stop"):
            phone.get_by_role("button", name="Stop this question").click()
        bed.flowing.set()
        expect(phone.locator("#answer")).to_have_text("No answer")
        phone.get_by_role("button", name="Are you too cold?").click()
        expect(phone.locator("#answer")).to_have_text("Yes")
        for place in "#notices", "#remarks", "#history li:first-child":
            expect(phone.locator(place)).to_contain_text("FORCED")
        bed.gain = 0
        expect(phone.locator("#signal")).to_have_text("Signal poor")
        expect(phone.locator("#electrodes")).to_contain_text(f"{simulated_model.electrodes[0]} flat")


def test_an_answer_has_its_doubts_and_time_and_a_dead_loop_is_never_good(phone, simulated_model, monkeypatch):
    bed = Bed(replace(simulated_model, warnings=(Caution("muscle", "Muscle predicts the class."),)))
    question = phone.get_by_role("button", name="Are you too warm?")
    with bed.served() as url:
        phone.goto(url)
        expect(phone.locator("#notices")).to_contain_text("muscle")
        phone.get_by_role("button", name="Ask a known-answer question").click()
        expect(phone.locator("#reliability")).to_contain_text("Last checked just now")
        question.click()
        expect(phone.locator("#history li")).to_have_count(2)
        for place in "#remarks", "#history li:first-child":
            expect(phone.locator(place)).to_contain_text(re.compile("muscle.*Reliability is not yet shown"))
        expect(phone.locator("#stage")).to_have_class(re.compile("doubtful"))
        expect(phone.locator("#answered")).to_contain_text(re.compile(r"\d:\d\d.*just now"))

        later = SimpleNamespace(monotonic=time.monotonic, time=lambda: time.time() + 310)
        monkeypatch.setattr("edge.bedside.view.time", later)
        expect(phone.locator("#answered")).to_contain_text("5 min ago")
        later.time = lambda: time.time() + 3600
        expect(phone.locator("#answer")).to_be_empty()

        bed.flowing.clear()
        expect(phone.locator("#signal")).to_have_text("Not responding")
        expect(question).to_be_disabled()
        bed.source.alter = lambda t, chunk: Status("disconnected", "Plug it in again.")
        bed.flowing.set()
        expect(phone.locator("#signal")).to_have_text("No signal")
        expect(phone.locator("#signal-advice")).to_have_text("Plug it in again.")
        expect(question).to_be_disabled()


def test_a_page_from_another_origin_can_neither_drive_nor_frame_it(phone, asker):
    with serve_page(asker, port=0) as url, serve_page(asker, port=0) as other:
        phone.route(other, lambda route: route.fulfill(content_type="text/html", body="<p>Another site"))
        phone.goto(other)
        outcomes = phone.evaluate(
            """url => Promise.all([
                fetch(url + "ask", {method: "POST", mode: "no-cors", body: "{}"}),
                fetch(url + "ask", {method: "POST", headers: {"Content-Type": "application/json"}, body: "{}"}),
                fetch(url + "state"),
            ].map(attempt => attempt.then(response => response.text(), () => "")))""",
            url,
        )
        assert outcomes == ["", "", ""] and not asker.busy
        phone.set_content(f'<iframe src="{url}"></iframe>')
        assert phone.frames[1].locator("#form").count() == 0


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        (JSON, 204),
        (JSON | {"Host": "localhost:1", "Origin": "http://localhost:1"}, 204),
        (JSON | {"Host": "[::1]:1"}, 204),
        (JSON | {"Origin": "http://elsewhere.test"}, 403),
        (JSON | {"Origin": "null"}, 403),
        (JSON | {"Host": "elsewhere.test", "Origin": "http://elsewhere.test"}, 403),
        (JSON | {"Host": "127.0.0.1.elsewhere.test"}, 403),
        ({"Content-Type": "text/plain"}, 403),
    ],
)
def test_only_its_own_page_may_ask(asker, headers, status):
    with serve_page(asker, port=0) as url:
        assert fetch(url, "ask", "{}", headers)[0] == status
    assert asker.busy == (status == 204)


def test_any_address_but_loopback_gets_a_token(asker, monkeypatch):
    monkeypatch.setattr("edge.bedside._listen", lambda host, port: socket.create_server(("127.0.0.1", 0)))
    with ExitStack() as stack:
        first, second = (urlsplit(stack.enter_context(serve_page(asker, "0.0.0.0"))) for _ in range(2))
        assert len(first.path) > 20 and first.path != second.path
        bare = f"http://127.0.0.1:{first.port}"
        for path in "/", "/state", "/page.js", f"{second.path}state", f"{first.path[:-2]}/state", "/%C3%A9/":
            assert fetch(bare, path)[0] == 403
        assert fetch(bare, "/ask", "{}", JSON)[0] == 403 and not asker.busy
        status, _, headers = fetch(bare, first.path, headers={"Host": first.netloc})
        assert status == 200 and "frame-ancestors 'none'" in headers["Content-Security-Policy"]


def test_bad_requests_get_a_reason(asker):
    with serve_page(asker, port=0) as url:
        bodies = (
            "",
            "[",
            '{"text": 1}',
            '{"expected": "maybe"}',
            json.dumps({"text": "x" * 301}),
            b'{"text":"\xff"}',
        )
        assert [fetch(url, "ask", body, JSON)[0] for body in bodies] == [400] * len(bodies)
        assert fetch(url, "ask", "x" * 10_000, JSON)[0] == 413 and fetch(url, "../view.py")[0] == 404
        assert [fetch(url, "ask", "{}", JSON)[0] for _ in range(2)] == [204, 409]
        with pytest.raises(InputError, match="in use"), serve_page(asker, port=urlsplit(url).port):
            pass


def test_addresses():
    texts = "81", "localhost:81", ":81", "[::1]:81"
    assert [parse_address(text) for text in texts] == [("127.0.0.1", 81)] * 3 + [("::1", 81)]
    for text in "127.0.0.1:99999", "http://127.0.0.1", "[":
        with pytest.raises(InputError, match="Cannot listen"):
            parse_address(text)


def test_the_command_serves_the_page_and_an_answer_survives_a_kill(spawn, simulated_files, tmp_path):
    model = shutil.copy(simulated_files[0], tmp_path)
    flags = "--fast", "--silent", "--json", "--page", "--listen", "0"
    process = spawn("ask", model, "--source", f"replay:{simulated_files[1]}", *flags)
    events = map(json.loads, process.stdout)
    url = next(events)["url"]
    assert url.startswith("http://127.0.0.1:") and fetch(url, "ask", '{"text": "Warm?"}', JSON)[0] == 204
    answer = next(event for event in events if event["event"] == "answer")
    process.kill()
    (entry,) = History(tmp_path / "model.history.jsonl").entries
    assert (entry.question, entry.answer, entry.replay) == ("Warm?", answer["answer"], True)
