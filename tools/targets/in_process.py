"""A pytest plugin that leaves out the tests that start Python or train a model, for tools/targets/on_aarch64.py.

Under qemu an aarch64 program cannot start another, and the trainer's libraries are not installed.
"""

import inspect

import pytest

_FIXTURES = {"spawn", "simulated_model", "shared_data"}


def pytest_collection_modifyitems(config: pytest.Config, items: list[pytest.Function]) -> None:
    left_out = [
        item
        for item in items
        if _FIXTURES.intersection(item.fixturenames) or "sys.executable" in inspect.getsource(item.function)
    ]
    config.hook.pytest_deselected(items=left_out)
    items[:] = [item for item in items if item not in left_out]
