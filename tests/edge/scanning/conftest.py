import pytest

from firmware_bridge.emulation.person import SimulatedPerson


@pytest.fixture(scope="session")
def blink_model():
    from trainer import train

    return train([SimulatedPerson(seed=2).record(15, 3.0, 1.0, tasks=["blink"])], method="movement")
