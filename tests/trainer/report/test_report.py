import shutil
from dataclasses import replace

import mne
import numpy as np
import pytest
from msgspec import structs
from playwright.sync_api import sync_playwright

from edge.model import Caution, load_model
from firmware_bridge.recordings.writer import write_recording
from trainer.data.preparation import prepare_trials
from trainer.report import write_report
from trainer.report.scalp import in_words, scalp_position
from trainer.training import train

HOSTILE = "<img src=x onerror=alert(1)>$\\frac{$"


def test_positions_agree_with_mnes_spherical_head():
    positions = mne.channels.make_standard_montage("spherical_1010").get_positions()["ch_pos"]
    placed = {name: xy for name in positions if (xy := scalp_position(name))}
    assert len(placed) > 60
    for name, xy in placed.items():
        x, y, z = positions[name] / np.linalg.norm(positions[name])
        radius, angle = np.arccos(np.clip(z, -1, 1)) / (np.pi / 2), np.arctan2(y, x)
        assert xy == pytest.approx((radius * np.cos(angle), radius * np.sin(angle)), abs=0.04), name


def test_places_in_words():
    assert in_words("c3") == "left side, on the ear-to-ear line"
    assert in_words("TP8").startswith("right side, just behind")
    assert (in_words("Channel 1"), scalp_position("A1")) == ("", None)


def test_the_page_in_a_real_browser(muswitch, simulated_runs, tmp_path):
    if not (chromium := shutil.which("chromium")):
        pytest.skip("needs chromium")
    wired = replace(simulated_runs[0], inputs=(16, 14, 12, 10, 8, 6, 4, 2))
    write_recording(tmp_path / "<b>run.bdf", wired)
    flags = "--classes", f"rest,{HOSTILE.replace('=', ' ')}=imagery", "--report", tmp_path / "r.html"
    assert muswitch("train", tmp_path / "<b>run.bdf", "-o", tmp_path / "m.json", *flags).code == 0
    model, requests = load_model(tmp_path / "m.json"), []
    warnings = (Caution("eyes", "A warning of about the greatest length. " * 6),) * 10
    crowded = tmp_path / "crowded.html"
    write_report(structs.replace(model, warnings=warnings), prepare_trials(wired)[0], crowded)
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page()
        page.on("request", lambda request: requests.append(request.url))
        page.goto((tmp_path / "r.html").as_uri())
        text = page.inner_text("body")
        drawn = page.evaluate("[...document.images].map(image => image.naturalWidth > 0)")
        rows = [row.split()[:2] for row in page.locator(".head tr").all_inner_texts()[1:]]
        printed = [page.pdf(format=paper) for paper in ("A4", "Letter")]
        page.goto(crowded.as_uri())
        printed.append(page.pdf(format="Letter"))
    assert f"Verdict: {model.validation.verdict}" in text and "not a medical device" in text
    assert model.classes[1] in text and "<b>run.bdf" in text
    assert drawn == [True] * 3
    assert {name: int(number) for number, name in rows} == {
        name: wired.inputs[wired.channels.index(name)] for name in model.electrodes
    }
    assert [url for url in requests if not url.startswith("data:")] == [
        (tmp_path / "r.html").as_uri(),
        crowded.as_uri(),
    ]
    assert [pdf.count(b"/Type /Page\n") for pdf in printed] == [1, 1, 1]


def test_a_report_without_positions_or_validation(simulated_runs, tmp_path):
    run = replace(simulated_runs[0], channels=tuple(f"{HOSTILE}{i}" for i in range(8)))
    train(run, validate=False, report=tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text()
    assert "Not validated" in page and "as during the recording" in page and page.count("<img") == 1
    assert "<th>Input</th>" not in page and "do not say which input" in page
