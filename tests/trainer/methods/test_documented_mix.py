import re

from edge.model import save_model
from tests.conftest import ROOT


def test_the_example_in_the_docs_runs_and_learns(shared_data, monkeypatch, tmp_path):
    (example,) = re.findall(
        r"```python\n(.*?)```", (ROOT / "docs/reference/methods.md").read_text(), re.DOTALL
    )
    monkeypatch.chdir(shared_data / "eegmmidb")
    exec(example, names := {})
    save_model(names["model"], tmp_path / "model.json")
    assert names["accuracy"] > 0.75
