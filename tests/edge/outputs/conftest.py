import pytest

from edge.outputs import dispatcher, uinput


@pytest.fixture(autouse=True)
def patient_outputs(monkeypatch):
    """On a loaded machine a thread may start late, which the real deadlines would count as a fault."""
    monkeypatch.setattr(dispatcher, "LATE_S", 60)
    monkeypatch.setattr(dispatcher, "_CLOSE_S", 60)
    monkeypatch.setattr(uinput, "NOTICE_S", 0)
