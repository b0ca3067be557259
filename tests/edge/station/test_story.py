"""A carer's whole story in Chromium, on a phone, by the words on the page.

With MUSWITCH_SCREENSHOTS set to a folder, each screen is also saved there at phone and tablet size.
"""

import os
import re
from datetime import datetime, timedelta
from itertools import count
from pathlib import Path

import pytest
from msgspec.structs import replace
from playwright.sync_api import expect

from edge.calibration import Cue
from edge.model import Caution, load_model, save_model
from edge.questions import Turn
from edge.scanning import Spelled
from tests.edge.bedside.test_page import MARKUP, TOKEN, browser  # noqa: F401
from tests.edge.questions.helpers import Loudspeaker
from tests.edge.station.bedside import PATIENCE_S, Bedside

PHONE = {"width": 360, "height": 740}
TABLET = {"width": 820, "height": 1100}


class Carer:
    """Taps by name, counts the taps, and holds each screen to what every screen must meet."""

    def __init__(self, page):
        self.page = page
        self.n_taps = 0
        self.complaints = []
        self.requests = []
        self.numbers = count(1)
        page.set_default_timeout(1000 * PATIENCE_S)
        page.on("pageerror", lambda error: self.complaints.append(str(error)))
        page.on("console", lambda line: "Failed to load" in line.text or self.complaints.append(line.text))
        page.on("request", lambda request: self.requests.append(request.url))

    def control(self, name):
        name = re.compile(f"^{re.escape(name)}")
        return self.page.get_by_role("button", name=name).or_(self.page.get_by_role("link", name=name)).last

    def tap(self, name):
        self.n_taps += 1
        self.control(name).click()

    def sees(self, text):
        expect(self.page.get_by_text(text).locator("visible=true").first).to_be_visible(
            timeout=1000 * PATIENCE_S
        )

    def look(self, name):
        assert self.complaints == []
        assert self.page.evaluate(FAULTS) == [], name
        if folder := os.environ.get("MUSWITCH_SCREENSHOTS"):
            number = next(self.numbers)
            for device, size in ("tablet", TABLET), ("phone", PHONE):
                self.page.set_viewport_size(size)
                height = self.page.evaluate("document.documentElement.scrollHeight")
                self.page.set_viewport_size(size | {"height": height})
                self.page.screenshot(path=Path(folder, f"{device}-{number:02}-{name}.png"))
            self.page.set_viewport_size(PHONE)


FAULTS = """() => {
    const controls = [...document.querySelectorAll("button, .button, select, textarea, input, #tabs a, summary")]
        .filter((each) => each.checkVisibility() && !each.matches(".unseen, .tick input"));
    const name = (each) => (each.matches("input, select, textarea") ? each.labels[0] : each)?.textContent ?? "";
    return [
        document.documentElement.scrollWidth > innerWidth && "it scrolls sideways",
        ...(document.body.innerText.match(/undefined|null|NaN|\\[object|\\{\\w+\\}|\\b[a-z]+_[a-z_]+\\b/g) ?? []),
        ...controls.filter((each) => !name(each).trim()).map((each) => `no name: ${each.outerHTML}`),
        ...controls.filter((each) => each.offsetHeight < 40).map((each) => `too small: ${name(each)}`),
    ].filter(Boolean);
}"""


@pytest.fixture
def carer(browser):  # noqa: F811
    with browser.new_context(viewport=PHONE) as context:
        yield Carer(context.new_page())


def a_day_passes(folder):
    for path in [*folder.path.rglob("2*")]:
        earlier = datetime.strptime(path.name[:10], "%Y-%m-%d") - timedelta(days=1)
        path.rename(path.with_name(f"{earlier:%Y-%m-%d}{path.name[10:]}"))
    name = folder.models()[-1].path.name
    folder.change({"model": name, "reviewed": name})


def set_up(carer, bedside):
    bedside.plugged_in = False
    carer.page.goto(bedside.url)
    carer.sees("No headset yet")
    carer.look("welcome")
    carer.tap("Look for the headset")
    carer.sees("No headset was found")
    carer.look("none-found")
    bedside.plugged_in = True
    carer.tap("Look again")
    expect(carer.control("OpenBCI Cyton")).to_be_visible()
    carer.look("headset")
    carer.tap("OpenBCI Cyton")
    carer.sees("If they can still move a little")
    carer.look("task")
    carer.tap("Hand")
    expect(carer.page.get_by_role("list", name="Wires").get_by_role("listitem").first).to_contain_text(
        "1C3Pin N1P"
    )
    carer.look("wiring")
    carer.tap("The wires are connected")
    carer.tap("Play a test sound")
    carer.sees("Was that loud and clear")
    carer.look("sound")
    carer.tap("Yes, it was clear")


def calibrate_and_train(carer, bedside):
    carer.sees("Every contact is good")
    carer.page.get_by_text("Find the places with a tape").click()
    carer.page.get_by_text("Show the live signal").click()
    expect(carer.page.locator(".trace polyline")).to_have_count(8)
    carer.look("fit")
    carer.tap("Continue")
    carer.sees("Tell the person what is about to happen")
    carer.look("calibrate")
    bedside.slow_at = lambda event: isinstance(event, Cue) and event.number == 12
    carer.tap("Start calibrating")
    carer.sees(re.compile(r"1\d of 80 trials"))
    carer.look("calibrating")
    carer.tap("Pause")
    carer.page.reload()
    carer.sees("Paused")
    bedside.slow = False
    carer.tap("Go on")
    carer.sees("80 trials are saved")
    carer.look("train")
    carer.tap("Train")
    carer.sees("The person can rest")
    carer.look("training")
    carer.sees("A clear signal")
    carer.look("verdict")
    with carer.page.context.expect_page() as report:
        carer.tap("Read the report")
    expect(report.value.get_by_role("heading", level=1)).to_contain_text("report")
    report.value.close()
    carer.tap("Use this model")
    carer.sees("Today's reliability")


def morning(carer, bedside):
    carer.page.goto(bedside.url)
    carer.n_taps = 0
    carer.sees("Every contact is good")
    carer.look("morning")
    bedside.slow_at = lambda event: getattr(event, "done", 0) > 0.3
    carer.tap("Start a minute of rest")
    expect(carer.page.get_by_role("progressbar")).to_have_attribute("aria-valuenow", re.compile(r"[3-9]\d"))
    carer.look("rest")
    bedside.slow = False
    carer.sees("not checked")
    carer.look("unchecked")
    carer.tap("Check with known answers")
    expect(carer.page.locator("#level")).to_have_text("good")
    carer.look("checked")
    bedside.slow_at = lambda event: isinstance(event, Turn) and event.round == 2
    carer.tap("Are you comfortable?")
    assert carer.n_taps == 3
    carer.sees(re.compile("Round [2-9] of at most"))
    carer.look("asking")
    bedside.slow = False
    expect(carer.page.locator("#answer")).to_have_text("Yes")
    expect(carer.page.locator("#answered")).to_contain_text("just now")
    carer.look("yes")


def edit_the_questions_in_another_tab(carer, bedside):
    other = Carer(carer.page.context.new_page())
    other.numbers = carer.numbers
    other.page.goto(bedside.url)
    other.tap("Settings")
    other.page.get_by_label("One on each line").fill(f"Tea?\n\n{MARKUP}")
    other.page.get_by_role("region", name="Everyday questions").get_by_role("button", name="Save").click()
    other.sees("Saved.")
    other.page.get_by_label("Call after").select_option("3")
    other.page.get_by_label("Sensitivity").fill("4")
    other.sees("Sensitivity: 4")
    expect(other.page.get_by_role("region", name="Calling you")).to_contain_text("nobody has measured")
    other.look("settings")
    other.page.close()
    bedside.volunteer.means = "no"
    carer.tap(MARKUP)
    expect(carer.page.locator("#answer")).to_have_text("No")
    expect(carer.page.locator("#question")).to_have_text(MARKUP)
    assert carer.page.locator("img").count() == 0
    expect(carer.page.locator("#level")).to_have_text("good")


def practise_and_spell(carer, bedside):
    carer.tap("Practise")
    carer.sees("It is a skill")
    carer.look("practise")
    bedside.slow_at = lambda event: isinstance(event, Cue) and event.number > 6 and event.label == "hand"
    carer.tap("Start practising")
    expect(carer.page.locator(".marks li").nth(5)).to_be_visible()
    expect(carer.page.get_by_role("meter")).to_have_attribute("aria-valuenow", re.compile(r"[89]\d|100"))
    carer.look("practising")
    bedside.slow = False
    expect(carer.control("Start practising")).to_be_visible()
    expect(carer.page.get_by_text(re.compile("1[2-6] of 16 recognised"))).to_have_count(2)
    carer.look("practised")

    carer.tap("Choose")
    carer.sees("The voice reads out a list")
    carer.look("choose")
    bedside.slow_at = lambda event: isinstance(event, Spelled)
    carer.tap("Spell a message")
    expect(carer.page.locator(".message")).not_to_be_empty()
    carer.look("spelling")
    bedside.slow = False
    carer.sees("the person chose")
    expect(carer.page.locator(".message")).to_have_text("HI")
    carer.look("chosen")


def be_called(carer, bedside):
    with bedside.pressing():
        carer.sees("The person is calling you")
    carer.look("call")
    carer.tap("I am here")
    expect(carer.page.get_by_role("alert").first).to_be_empty()


def retrain_while_asking(carer, bedside):
    carer.tap("Today")
    carer.sees("Learn from recent use")
    carer.look("retrain")
    bedside.volunteer.means = "yes"
    carer.tap("Train again")
    carer.sees("You can go on asking meanwhile")
    carer.tap("Tea?")
    station = bedside.until(lambda state: not (state["busy"] or state["station"]["training"]))["station"]
    assert bedside.get()["history"][0]["answer"] == "yes"
    # One trial more or less decides which of two near-perfect models wins.
    if station["review"]:
        carer.tap("Keep the present model")
    else:
        assert bedside.folder.settings.retrained_after, station["outcome"]
    expect(carer.page.locator("#level")).to_have_text("good")
    expect(carer.control("Train again")).to_have_count(0)


def upload_a_doubtful_model_and_go_back(carer, bedside, path):
    first = bedside.folder.models()[0].path
    save_model(replace(load_model(first), warnings=(Caution("eyes", "The eyes predict the class."),)), path)
    carer.tap("History")
    carer.page.get_by_text("Upload a model, or download recordings").click()
    with carer.page.expect_download() as download:
        carer.control(bedside.folder.recordings()[0].path.name).click()
    assert download.value.path().read_bytes() == bedside.folder.recordings()[0].path.read_bytes()
    carer.page.get_by_label("Upload a model").set_input_files(path)
    expect(carer.page.locator(".verdict")).to_have_attribute("data-tone", "doubt")
    carer.look("doubtful")
    carer.tap("Use this model")
    carer.sees("Fit the headset")
    assert bedside.folder.settings.model != first.name
    carer.tap("History")
    expect(carer.page.get_by_role("region", name="Models").get_by_role("listitem").first).to_contain_text(
        "in use"
    )
    carer.tap("Use this model")
    expect(carer.page.locator("#level")).to_have_text("out of date")
    assert bedside.folder.settings.model == first.name


def test_from_the_box_to_the_second_day(carer, tmp_path, monkeypatch):
    loudspeaker = Loudspeaker(tmp_path, monkeypatch)
    with Bedside(tmp_path / "person", silent=False).running(token=TOKEN) as bedside:
        set_up(carer, bedside)
    assert "Hello. This is the voice that will guide you." in loudspeaker.said
    monkeypatch.undo()

    monkeypatch.setattr(
        "edge.station.view.sound_notices", lambda *arguments: []
    )  # the rest is silent, for speed
    with Bedside(tmp_path / "person").running(token=TOKEN) as bedside:
        carer.page.goto(bedside.url)
        calibrate_and_train(carer, bedside)
    carer.sees("Not connected")
    carer.look("offline")
    model = load_model(bedside.folder.models()[0].path)
    assert {"C3", "CP3"} & set(model.electrodes)
    assert all(
        bedside.folder.settings.wiring[n - 1] == name
        for name, n in zip(model.electrodes, model.inputs, strict=True)
    )

    a_day_passes(bedside.folder)
    with Bedside(tmp_path / "person").running(token=TOKEN) as bedside:
        morning(carer, bedside)
        edit_the_questions_in_another_tab(carer, bedside)
        practise_and_spell(carer, bedside)
        be_called(carer, bedside)
        carer.tap("History")
        expect(carer.page.get_by_role("img", name="Answers each day")).to_be_visible()
        carer.page.get_by_text("Show as a table").click()
        expect(carer.page.get_by_role("row").nth(1).get_by_role("cell")).to_have_text(
            [re.compile("[2-4]/[2-4]"), re.compile("/32"), "1", "1", "0"]
        )
        messages = carer.page.get_by_role("region", name="Messages and calls").get_by_role("listitem")
        expect(messages.last).to_contain_text("HI")
        expect(messages.first).to_contain_text("The person called")
        carer.look("history")

        retrain_while_asking(carer, bedside)
        upload_a_doubtful_model_and_go_back(carer, bedside, tmp_path / "model.json")
        bedside.source.board.inject("vanish", 1e9)
        carer.sees("No signal")
        expect(carer.control("Tea?")).to_be_disabled()
        carer.look("unplugged")
    assert all(url.startswith("http://127.0.0.1:") for url in carer.requests)
