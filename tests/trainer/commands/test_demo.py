import signal

from edge.model import load_model
from tests.edge.station.bedside import post, until


def test_the_whole_story(muswitch, tmp_path):
    outcome = muswitch("demo", "--json", "--speed", 200, "--keep", tmp_path)
    story = outcome.json
    assert "simulated" in outcome.err and story["simulated"]
    assert set(story["electrodes"]) <= set(story["planted"])
    assert story["validation"]["verdict"] == "usable"
    for spell in story["run"]:
        assert max(spell["decisions"], key=spell["decisions"].get) == spell["doing"]
    assert [answer["answer"] for answer in story["answers"]] == ["yes", "no", "none"]
    assert list(load_model(tmp_path / "model.json").electrodes) == story["electrodes"]
    assert muswitch("inspect", tmp_path / "calibration.bdf", "--json").json["markers"]["hand"] == 30
    assert muswitch("demo", "--keep", tmp_path).code == 2


def test_it_can_end_in_the_station(spawn):
    demo = spawn("demo", "--page", "--no-browser", "--speed", 200)
    url = next(word for line in demo.stdout for word in line.split() if word.startswith("http://127.0.0.1:"))
    until(url, lambda state: state["signal"]["level"] == "good")
    assert post(url, "ask", {"text": "Tea?"})[0] == 204
    state = until(url, lambda state: state["result"])
    assert state["result"]["reply"]["answer"] == "yes" and "Simulated" in state["notices"][0]
    demo.send_signal(signal.SIGINT)
    assert demo.wait(60) == 0
