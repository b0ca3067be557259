import re

from edge.model import save_model
from firmware_bridge.recordings.writer import write_recording
from tests.conftest import ROOT


def test_the_example_in_the_docs_runs_and_learns(simulated_runs, monkeypatch, tmp_path):
    (example,) = re.findall(
        r"```python\n(.*?)```", (ROOT / "docs/reference/methods.md").read_text(), re.DOTALL
    )
    monkeypatch.chdir(tmp_path)
    for number, run in enumerate(simulated_runs[:3], 1):
        write_recording(f"run{number}.bdf", run)
    exec(example, names := {})
    save_model(names["model"], tmp_path / "model.json")
    assert names["accuracy"] > 0.75
