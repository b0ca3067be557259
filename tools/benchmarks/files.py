"""Time and memory of reading recordings, at a usual size and ten times that, beside a peer.

Usage: python -m tools.benchmarks.files [--minutes 5] [--rounds 3] [--largest]
"""

import argparse
import logging
import struct
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import mne
import numpy as np
import pyxdf
import scipy.io

from firmware_bridge.arrays import Floats
from firmware_bridge.recordings import Marker, Recording, read_recording
from firmware_bridge.recordings.edf_header import read_header
from firmware_bridge.recordings.writer import write_recording
from tools.benchmarks.timing import machine

RATE_HZ = 250
CHANNELS = ("C3", "Cz", "C4", "FC3", "FC4", "CP3", "CP4", "Pz")
TRIAL = 4 * RATE_HZ


def write_edf(path: Path, samples: Floats) -> None:
    markers = tuple(Marker(start, TRIAL, "cue") for start in range(0, len(samples), TRIAL))
    write_recording(path, Recording(samples, RATE_HZ, CHANNELS, markers))


def write_csv(path: Path, samples: Floats, delimiter: str = ",", decimal: str = ".") -> None:
    pattern = delimiter.join(["%.3f"] * (1 + len(CHANNELS)) + ["%s\n"])
    with path.open("w") as file:
        file.write(delimiter.join(["time", *CHANNELS, "label\n"]))
        for i, row in enumerate(samples):
            label = "move" if i // TRIAL % 2 else "rest"
            file.write((pattern % (i / RATE_HZ, *row.tolist(), label)).replace(".", decimal))


def write_fif(path: Path, samples: Floats) -> None:
    mne.io.RawArray(samples.T * 1e-6, mne.create_info(list(CHANNELS), RATE_HZ, "eeg")).save(path)


def write_eeglab(path: Path, samples: Floats) -> None:
    samples.astype("<f4").tofile(path.with_suffix(".fdt"))
    sizes = {"nbchan": len(CHANNELS), "pnts": len(samples), "trials": 1, "srate": RATE_HZ}
    scipy.io.savemat(path, sizes | {"data": f"{path.stem}.fdt", "chanlocs": [], "event": []})


def write_xdf(path: Path, samples: Floats) -> None:
    def chunk(tag: int, content: bytes) -> bytes:
        return struct.pack("<BIHI", 4, len(content) + 6, tag, 1) + content

    header = (
        f"<info><name>cap</name><type>EEG</type><channel_count>{len(CHANNELS)}</channel_count>"
        f"<nominal_srate>{RATE_HZ}</nominal_srate><channel_format>float32</channel_format></info>"
    )
    rows = np.zeros(len(samples), [("stamped", "u1"), ("time", "<f8"), ("values", "<f4", len(CHANNELS))])
    rows["stamped"] = 8
    rows["time"] = np.arange(len(samples)) / RATE_HZ
    rows["values"] = samples
    chunks = [chunk(3, bytes([1, len(part)]) + part.tobytes()) for part in rows.reshape(-1, RATE_HZ // 2)]
    path.write_bytes(b"XDF:" + chunk(2, header.encode()) + b"".join(chunks))


def with_mne(path: Path) -> object:
    return mne.io.read_raw(path, preload=True)


def with_loadtxt(path: Path, delimiter: str = ",") -> object:
    """The numbers only: no labels, no checks."""
    with path.open() as file:
        lines = file if delimiter == "," else (line.replace(",", ".") for line in file)
        return np.loadtxt(lines, delimiter=delimiter, skiprows=1, usecols=range(1 + len(CHANNELS)))


class Case(NamedTuple):
    file_name: str
    write: Callable[[Path, Floats], None]
    peer_name: str
    peer: Callable[[Path], object]


CASES = {
    "EDF+": Case("a.edf", write_edf, "MNE", with_mne),
    "BDF+": Case("a.bdf", write_edf, "MNE", with_mne),
    "FIF": Case("a_raw.fif", write_fif, "MNE", with_mne),
    "EEGLAB": Case("a.set", write_eeglab, "MNE", with_mne),
    "XDF": Case("a.xdf", write_xdf, "pyxdf", pyxdf.load_xdf),
    "CSV": Case("a.csv", write_csv, "loadtxt", with_loadtxt),
    "CSV, decimal commas": Case(
        "a.csv",
        partial(write_csv, delimiter=";", decimal=","),
        "loadtxt",
        partial(with_loadtxt, delimiter=";"),
    ),
}


def cpu_s(read: Callable[[Path], object], path: Path) -> float:
    start = time.process_time()
    read(path)
    return time.process_time() - start


def peak_mb(read: Callable[[Path], object], path: Path) -> float:
    tracemalloc.start()
    read(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def measure(case: Case, minutes: int, rounds: int) -> tuple[float, float, float, float]:
    """Our seconds, the peer's, our megabytes and the peer's."""
    samples = np.random.default_rng(0).normal(0, 20, (minutes * 60 * RATE_HZ, len(CHANNELS)))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / case.file_name
        case.write(path, samples)
        np.testing.assert_allclose(read_recording(path).samples, samples, atol=0.01)
        ours_s, peer_s = np.min(
            [(cpu_s(read_recording, path), cpu_s(case.peer, path)) for _ in range(rounds)], 0
        )
        return ours_s, peer_s, peak_mb(read_recording, path), peak_mb(case.peer, path)


def measure_largest(n_channels: int, rate_hz: int, hours: int) -> None:
    """A BDF of the longest real use, made by repeating the records of one minute."""
    samples = np.random.default_rng(0).normal(0, 20, (60 * rate_hz, n_channels))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "a.bdf"
        write_recording(path, Recording(samples, rate_hz, tuple(f"E{i}" for i in range(n_channels))))
        with path.open("r+b") as file:
            header, records = read_header(path, file), file.read()
            file.writelines([records] * (60 * hours - 1))
            file.seek(0)
            file.write(header._replace(n_records=header.n_records * 60 * hours).encode())
        time_s, memory_mb = cpu_s(read_recording, path), peak_mb(read_recording, path)
    print(
        f"{hours} h of {n_channels} channels at {rate_hz} Hz: {time_s:.1f} s, {memory_mb:.0f} MB, "
        f"of which the samples are {samples.nbytes * 60 * hours / 1e6:.0f} MB"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=int, default=5, help="the usual length of a recording")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--only", choices=CASES, action="append")
    parser.add_argument(
        "--largest", action="store_true", help="also read a day of 8 and an hour of 128 channels"
    )
    flags = parser.parse_args()
    mne.set_log_level("critical")
    logging.getLogger("pyxdf").setLevel(logging.ERROR)
    print(f"{len(CHANNELS)} channels at {RATE_HZ} Hz, {10 * flags.minutes} minutes; {machine()}\n")
    print("| Format | CPU time | Peer | Peak memory | Peer | Time and memory for ten times the length |")
    print("|---|---|---|---|---|---|")
    for name in flags.only or CASES:
        small_s, _, small_mb, _ = measure(CASES[name], flags.minutes, flags.rounds)
        ours_s, peer_s, ours_mb, peer_mb = measure(CASES[name], 10 * flags.minutes, flags.rounds)
        print(
            f"| {name} | {ours_s:.2f} s | {peer_s:.2f} s ({CASES[name].peer_name}) | {ours_mb:.0f} MB "
            f"| {peer_mb:.0f} MB | {ours_s / small_s:.1f} ×, {ours_mb / small_mb:.1f} × |",
            flush=True,
        )
    if flags.largest:
        measure_largest(8, 250, 24)
        measure_largest(128, 500, 1)


if __name__ == "__main__":
    main()
