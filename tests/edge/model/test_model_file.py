import contextlib
import json
import os

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from edge.model import load_model, replace_model, save_model
from edge.pipeline import Pipeline
from edge.terminal.model_view import model_facts, show_model
from firmware_bridge.errors import InputError


@pytest.fixture(scope="module")
def text(simulated_files):
    return simulated_files[0].read_text()


def test_a_saved_model_loads_equal(simulated_files, simulated_model, text):
    assert load_model(simulated_files[0]) == simulated_model
    assert json.loads(text)["version"] == 2


def test_names_that_look_like_json_survive(tmp_path, simulated_model):
    model = replace(simulated_model, classes=("rest", '[\n 1,  2 ]"µ'), markers={}, switch=None)
    save_model(model, tmp_path / "m.json")
    assert load_model(tmp_path / "m.json") == model


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_by_a_windows_editor_loads(tmp_path, simulated_model, text, encoding):
    (tmp_path / "m.json").write_text(text, encoding, newline="\r\n")
    assert load_model(tmp_path / "m.json") == simulated_model


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"version": 3, "something": "new"}, "version 3.*Upgrade"),
        ({"format": "other"}, "not a muswitch model"),
        ({"hop": 0}, "hop"),
        ({"rate_hz": "fast"}, "rate_hz"),
        ({"electrodes": ["C3", "c3"]}, "repeated"),
        ({"features": [{"kind": "magic", "signal": 0, "window_s": 1}]}, "magic"),
        ({"features": [{"kind": "log_power", "signal": 99, "window_s": 1}]}, "signal that does not exist"),
        ({"classifier": {"kind": "linear", "weights": [[1]], "bias": [0]}}, "classifier"),
        ({"treshold": 1}, "treshold"),
    ],
)
def test_a_faulty_model_is_refused_by_name(tmp_path, text, change, words):
    (tmp_path / "m.json").write_text(json.dumps(json.loads(text) | change))
    with pytest.raises(InputError, match=words):
        load_model(tmp_path / "m.json")


def test_an_unstable_filter_is_refused(tmp_path, text):
    content = json.loads(text)
    content["signals"][0]["sos"][0][5] = 1.01
    (tmp_path / "m.json").write_text(json.dumps(content))
    with pytest.raises(InputError, match="unstable"):
        load_model(tmp_path / "m.json")


@pytest.mark.parametrize(
    "content", [b"", b"[]", b"\xff\xfe{", b"\x80", b"[" * 100_000, b'{"a":' * 100_000], ids=len
)
def test_what_is_no_model_gets_one_message(tmp_path, muswitch, content):
    (tmp_path / "m.json").write_bytes(content)
    outcome = muswitch("inspect", tmp_path / "m.json")
    assert (outcome.code, outcome.out, outcome.err.count("\n")) == (2, "", 1)


@given(st.data())
def test_a_cut_off_file_is_refused(tmp_path, text, data):
    (tmp_path / "m.json").write_text(text[: data.draw(st.integers(0, len(text) - 2))])
    with pytest.raises(InputError):
        load_model(tmp_path / "m.json")


def places(value):
    for key, child in value.items() if isinstance(value, dict) else enumerate(value):
        yield value, key
        if isinstance(child, dict | list) and key != "sos":
            yield from places(child)


@settings(max_examples=300)
@given(st.data())
def test_a_changed_value_is_refused_or_runs_cleanly(tmp_path, text, data):
    content = json.loads(text)
    parent, key = data.draw(st.sampled_from(list(places(content))))
    odd = st.sampled_from([None, [], {}, "", -1, 0, 1, 2, 0.001, 59.0, 1e9, 1e300, 10**30, True, [0.5]])
    parent[key] = data.draw(odd | st.floats() | st.integers())
    (tmp_path / "m.json").write_text(json.dumps(content))
    with contextlib.suppress(InputError):
        model = load_model(tmp_path / "m.json")
        show_model(model)
        assert len(model_facts(model)["features"]) == len(model.features)
        noise = np.random.default_rng(0).normal(size=(800, len(model.electrodes)))
        np.testing.assert_allclose(Pipeline(model).process(noise).probabilities.sum(axis=1), 1)


def test_a_failed_write_leaves_the_old_model(tmp_path, simulated_model, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    (tmp_path / "m.json").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="No space"):
        save_model(simulated_model, tmp_path / "m.json")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("m.json", "old")]


def test_a_model_that_could_not_be_loaded_is_not_saved(tmp_path, simulated_model):
    with pytest.raises(InputError, match="not finite"):
        save_model(replace(simulated_model, settle_s=float("nan")), tmp_path / "m.json")
    assert not list(tmp_path.iterdir())


def test_each_replaced_model_is_kept_byte_for_byte(tmp_path, simulated_model):
    path, before = tmp_path / "m.json", []
    assert replace_model(simulated_model, path) is None
    assert replace_model(simulated_model, path) is None  # the same again
    for method in "second", "third":
        os.utime(path, (1e9, 1e9))  # as on a Pi without a clock
        before.append(path.read_bytes())
        replace_model(replace(simulated_model, method=method), path)
    assert sorted(copy.read_bytes() for copy in tmp_path.glob("m.2001*.json")) == sorted(before)
    assert load_model(path).method == "third"


def test_a_model_is_not_replaced_if_its_copy_cannot_be_written(tmp_path, simulated_model, monkeypatch):
    def full_once(descriptor):
        monkeypatch.undo()
        raise OSError(28, "No space left on device")

    save_model(simulated_model, tmp_path / "m.json")
    monkeypatch.setattr(os, "fsync", full_once)
    with pytest.raises(InputError, match="The disk is full"):
        replace_model(replace(simulated_model, method="other"), tmp_path / "m.json")
    assert [load_model(path) for path in tmp_path.iterdir()] == [simulated_model]


@pytest.mark.parametrize(
    ("name", "kind"),
    [("day.bdf", "a recording"), ("day.CSV", "a recording"), ("r.html", "a report"), ("", "a folder")],
)
def test_another_kind_of_file_is_named_and_not_called_damaged(tmp_path, name, kind):
    if name:
        (tmp_path / name).write_bytes(b"\xffBIOSEMI")
    with pytest.raises(InputError, match=f"is {kind}, not a model"):
        load_model(tmp_path / name)
