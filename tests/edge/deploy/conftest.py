import pytest

from edge.deploy import board


@pytest.fixture
def fake_root(tmp_path, monkeypatch):
    """``fake_root({path: text})`` adds files to an empty tree that stands in for ``/``."""
    monkeypatch.setattr(board, "ROOT", tmp_path)

    def add(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)
        return tmp_path

    return add
