import shutil
from dataclasses import replace

import mne
import numpy as np
import pytest
from playwright.sync_api import sync_playwright

from edge.model import load_model
from firmware_bridge.recordings.writer import write_recording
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
    write_recording(tmp_path / "<b>run.bdf", simulated_runs[0])
    flags = "--classes", f"rest,{HOSTILE.replace('=', ' ')}=imagery", "--report", tmp_path / "r.html"
    assert muswitch("train", tmp_path / "<b>run.bdf", "-o", tmp_path / "m.json", *flags).code == 0
    model, requests = load_model(tmp_path / "m.json"), []
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page()
        page.on("request", lambda request: requests.append(request.url))
        page.goto((tmp_path / "r.html").as_uri())
        text = page.inner_text("body")
        drawn = page.evaluate("[...document.images].map(image => image.naturalWidth > 0)")
        first_input = page.inner_text("table tr:nth-child(2)").split()[:2]
        printed = page.pdf(format="A4")
    assert f"Verdict: {model.validation.verdict}" in text and "not a medical device" in text
    assert model.classes[1] in text and "<b>run.bdf" in text
    assert drawn == [True] * 3 and first_input[0] == model.electrodes[0]
    assert [url for url in requests if not url.startswith("data:")] == [(tmp_path / "r.html").as_uri()]
    assert printed.count(b"/Type /Page\n") == 1


def test_a_report_without_positions_or_validation(simulated_runs, tmp_path):
    run = replace(simulated_runs[0], channels=tuple(f"{HOSTILE}{i}" for i in range(8)))
    train(run, validate=False, report=tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text()
    assert "Not validated" in page and "as during the recording" in page and page.count("<img") == 1
