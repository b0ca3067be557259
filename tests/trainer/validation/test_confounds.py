"""A score that comes from the forehead, in every place where it is shown."""

import pytest

from firmware_bridge.emulation.person import SimulatedPerson
from firmware_bridge.recordings.writer import write_recording
from trainer import train


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("forehead")
    person = SimulatedPerson(("Fp1", "C3", "C4"), {"imagery": ("Fp1",)}, rate_hz=125, drop=0.9)
    for number in range(3):
        write_recording(folder / f"{number}.bdf", person.record())
    return sorted(folder.iterdir())


def test_the_central_figure_is_that_of_training_on_central_electrodes(files):
    figures, central = train(files[:2]).validation, train(files[:2], electrodes="central").validation
    assert figures.accuracy > 0.9 and figures.verdict == "weak"
    assert (figures.central.accuracy, figures.central.verdict) == (central.accuracy, "none")


def test_it_leads_and_the_doubt_follows_the_model(muswitch, files, tmp_path):
    model, report = tmp_path / "m.json", tmp_path / "r.html"
    text = muswitch("train", *files[:2], "-o", model, "--report", report).out
    assert text.index("Central electrodes alone") < text.index("Balanced accuracy")
    assert "weak, and doubtful" in text and "eye" in muswitch("inspect", model, "--json").json["doubts"][0]
    page = report.read_text()
    assert 'class="verdict doubtful"' in page and "<strong>With the central electrodes alone" in page

    scored = muswitch("evaluate", model, files[2], "--json")
    assert scored.json["accuracy"] > 0.9 and scored.json["verdict"] == "weak" and scored.json["doubts"]
    assert (
        "eyes" in [caution["code"] for caution in scored.json["warnings"]] and "eye movements" in scored.err
    )


def test_compare_leads_with_it_too(muswitch, files, tmp_path):
    arguments = "compare", *files[:2], "--methods", "auto", "--jobs", 1, "-o", tmp_path
    figures = muswitch(*arguments, "--json").json["results"][0]["validation"]
    cell = f"{100 * figures['central']['accuracy']:.1f} ({100 * figures['accuracy']:.1f}*?)"
    assert cell in muswitch(*arguments).out
