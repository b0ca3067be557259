"""The keys that each command prints with ``--json``, on the stored model and recording."""

import json

from tests.conftest import ROOT

STORED = ROOT / "tests/stored/version1"


def command_lines(folder, runs):
    """``runs`` are recordings of the simulated person. Later commands read the model that ``train`` writes."""
    model, replay = folder / "model.json", ("--source", f"replay:{runs[2]}", "--fast")
    return {
        "train": ["train", *runs[:2], "--classes", "rest,imagery", "-o", model],
        "evaluate": ["evaluate", model, runs[2]],
        "compare": ["compare", *runs[:2], "--methods", "auto", "--jobs", 1, "-o", folder / "compared"],
        "inspect model": ["inspect", STORED / "auto.json"],
        "inspect recording": ["inspect", STORED / "recording.bdf"],
        "check": ["check", *replay, "--duration", 6],
        "run": ["run", model, *replay],
        "ask": [
            "ask",
            model,
            *replay,
            "--silent",
            "--seed",
            1,
            "--question",
            "Is it day?",
            "--history",
            folder / "history.jsonl",
        ],
        "record": [
            "record",
            *replay,
            "--silent",
            "--runs",
            1,
            "--trials",
            3,
            "--free-rest-s",
            0,
            "-o",
            folder / "new.bdf",
        ],
        "recentre": ["recentre", model, runs[2], "-o", folder / "centred.json"],
        "features": ["features", model, runs[2], "-o", folder / "features.csv"],
        "export": ["export", model, "--format", "c", "-o", folder / "model.c"],
        "service": ["service", "-o", folder / "service"],
    }


def keys_of(printed):
    """Each key as a dotted path, under its event if it has one. Electrodes' names are data, and become ``*``."""
    try:
        values = [json.loads(printed)]
    except json.JSONDecodeError:
        values = [json.loads(line) for line in printed.splitlines()]
    return {
        path
        for value in values
        for path in _paths(value, value.get("event", "") if isinstance(value, dict) else "")
    }


def _paths(value, above):
    if isinstance(value, dict):
        for key, inner in value.items():
            path = f"{above}.{key if key[0].islower() else '*'}"
            yield path
            yield from _paths(inner, path)
    elif isinstance(value, list):
        for inner in value:
            yield from _paths(inner, above)
