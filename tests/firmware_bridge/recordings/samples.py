"""Small files in every format, made here or by independent libraries, all holding the same signal."""

import struct

import edfio
import mne
import numpy as np
import scipy.io

from firmware_bridge.recordings import Marker

RATE_HZ = 250
CHANNELS = ("C3", "Cz", "C4")
SIGNAL = np.random.default_rng(1).normal(0, 20, (1000, 3)).round(3)
UNIX_S = 1_700_000_000
ROWS = np.arange(1000)
WIDE = np.random.default_rng(2).normal(0, 20, (1000, 32)).round(2)
PULSES = np.where(ROWS % 400 == 100, 2, 0)
PULSE_MARKERS = tuple(Marker(sample, 0, "2") for sample in (100, 500, 900))


def table(path, header, *columns, delimiter=","):
    """A text file with these columns. A two-dimensional array is several columns, and a string is repeated."""
    n_rows = max(len(column) for column in columns if not isinstance(column, str))
    cells = [np.full(n_rows, column) if isinstance(column, str) else np.asarray(column) for column in columns]
    rows = np.column_stack([column.astype(str) for column in cells])
    path.write_text("\n".join([*filter(None, [header]), *map(delimiter.join, rows)]) + "\n", encoding="utf-8")
    return path


def times_s(n_rows=1000, rate_hz=RATE_HZ):
    return np.arange(n_rows) / rate_hz


def csv(folder):
    labels = np.repeat(["rest", "Left hand", "rest", "préparé"], 250)
    return table(folder / "a.csv", "time,C3,Cz,C4,label", times_s(), SIGNAL, labels)


def edf(folder, extra=(), unit="uV", scale=1.0):
    signals = [
        edfio.EdfSignal(x * scale, RATE_HZ, label=f"EEG {name.lower()}-Ref", physical_dimension=unit)
        for name, x in zip(CHANNELS, SIGNAL.T, strict=True)
    ]
    cues = [edfio.EdfAnnotation(1, 0.5, "left"), edfio.EdfAnnotation(2.5, None, "right")]
    edfio.Edf([*signals, *extra], annotations=cues).write(folder / "a.edf")
    return folder / "a.edf"


def raw():
    info = mne.create_info([*CHANNELS, "eyes", "STI 014"], RATE_HZ, ["eeg"] * 3 + ["eog", "stim"])
    trigger = np.where(np.arange(1000) == 900, 7, 0)
    data = np.vstack([SIGNAL.T * 1e-6, SIGNAL[:, 0], trigger])
    made = mne.io.RawArray(data, info, first_samp=123, verbose="error")
    return made.set_annotations(mne.Annotations([1, 2.5], [0.5, 0], ["left", "right"]))


def fif(folder):
    raw().save(folder / "a_raw.fif", verbose="error")
    return folder / "a_raw.fif"


def eeglab(folder, packed=False, nested=False, **changes):
    events = np.array(
        [("left", 251.0, 125.0), ("right", 626.0, 0.0)],
        [(key, "O") for key in ("type", "latency", "duration")],
    )
    places = np.array([(name,) for name in CHANNELS], [("labels", "O")])
    fields = {"nbchan": 3.0, "pnts": 1000.0, "trials": 1.0, "srate": 250.0, "xmin": 0.0}
    fields |= {"data": SIGNAL.T, "chanlocs": places, "event": events} | changes
    scipy.io.savemat(folder / "a.set", {"EEG": fields} if nested else fields, do_compression=packed)
    return folder / "a.set"


def brainvision(folder):
    (folder / "a.eeg").write_bytes(SIGNAL.astype("<f4").tobytes())
    (folder / "a.vmrk").write_text(
        "Brain Vision Data Exchange Marker File, Version 1.0\n[Common Infos]\nDataFile=a.eeg\n"
        "[Marker Infos]\nMk1=New Segment,,1,1,0\nMk2=Stimulus,S  1,251,125,0\nMk3=New Segment,,501,1,0\n"
    )
    (folder / "a.vhdr").write_text(
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nDataFile=a.eeg\n"
        "MarkerFile=a.vmrk\nDataFormat=BINARY\nDataOrientation=MULTIPLEXED\nNumberOfChannels=3\n"
        "SamplingInterval=4000\n[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n"
        "[Channel Infos]\nCh1=C3,,1\nCh2=Cz,,1\nCh3=C4,,1\n"
    )
    return folder / "a.vhdr"


def gdf(folder):
    """Version 1.25, in four records of 16-bit hundredths of a microvolt."""
    fixed = b"GDF 1.25".ljust(168) + b"2020010112000000" + struct.pack("<q", 1024) + bytes(44)
    fixed += struct.pack("<qIII", 4, 1, 1, 3)
    signals = b"".join(name.encode().ljust(16) for name in CHANNELS) + b" " * 240 + b"uV      " * 3
    signals += struct.pack("<6d6q", *[-300] * 3, *[300] * 3, *[-30000] * 3, *[30000] * 3) + b" " * 240
    signals += struct.pack("<6I", *[250] * 3, *[3] * 3) + bytes(96)
    data = np.rint(SIGNAL * 100).astype("<i2").reshape(4, 250, 3).transpose(0, 2, 1).tobytes()
    events = b"\1\xfa\0\0" + struct.pack("<I2I2H", 2, 251, 626, 769, 770)
    (folder / "a.gdf").write_bytes(fixed + signals + data + events)
    return folder / "a.gdf"


def xdf_chunk(tag, content):
    return b"\4" + struct.pack("<IH", len(content) + 2, tag) + content


def xdf_stream(number, name, kind, rate_hz, stamps_s, rows, labels=()):
    text = isinstance(rows[0], str)
    channels = "".join(
        f"<channel><label>{label}</label><unit>microvolts</unit></channel>" for label in labels
    )
    xml = (
        f"<info><name>{name}</name><type>{kind}</type><nominal_srate>{rate_hz}</nominal_srate>"
        f"<channel_count>{1 if text else len(rows[0])}</channel_count>"
        f"<channel_format>{'string' if text else 'float32'}</channel_format>"
        f"<desc><channels>{channels}</channels></desc></info>"
    )
    chunks, stream = [], struct.pack("<I", number)
    for start in range(0, len(rows), 100):
        part = [
            struct.pack("<Bd", 8, stamp_s)
            + (bytes([1, len(row)]) + row.encode() if text else row.astype("<f4").tobytes())
            for stamp_s, row in zip(stamps_s[start : start + 100], rows[start : start + 100], strict=True)
        ]
        chunks.append(xdf_chunk(3, stream + bytes([1, len(part)]) + b"".join(part)))
    return xdf_chunk(2, stream + xml.encode()) + b"".join(chunks)


def xdf(folder, *streams):
    cues = xdf_stream(1, "cues", "Markers", 0, [501.0, 502.5], ["left", "right"])
    streams = streams or [xdf_stream(2, "cap", "EEG", RATE_HZ, 500 + times_s(), SIGNAL, CHANNELS)]
    (folder / "a.xdf").write_bytes(
        b"XDF:" + xdf_chunk(1, b"<info><version>1.0</version></info>") + cues + b"".join(streams)
    )
    return folder / "a.xdf"


def cyton_array(markers=PULSES):
    """The 24 columns that BrainFlow gives for a Cyton."""
    array = np.zeros((1000, 24))
    array[:, 0] = ROWS % 256
    array[:, 1:9] = WIDE[:, :8]
    array[:, 12] = 192
    array[:, 22] = UNIX_S + times_s()
    array[:, 23] = markers
    return array


def bci2000(folder):
    """A cursor task, whose target is a state of 10 bits that starts inside a byte."""
    states = (
        "[ State Vector Definition ]\r\nRunning 1 0 0 0\r\nTargetCode 10 0 0 1\r\nStimulusCode 8 0 2 0\r\n"
    )
    parameters = (
        "[ Parameter Definition ]\r\nSource int SamplingRate= 250Hz\r\nSource list ChannelNames= 3 C3 Cz C4\r\n"
        "Source floatlist SourceChOffset= 3 0 50 0 0 % %\r\n"
        "Source floatlist SourceChGain= 3 0.01 0.02muV 1e-5mV 1 % % // gain\r\n\r\n"
    )
    first = "BCI2000V= 1.1 HeaderLen= {:6} SourceCh= 3 StatevectorLen= 3 DataFormat= int16\r\n"
    header = first.format(len(first.format(0) + states + parameters)) + states + parameters
    frames = np.zeros(1000, [("signal", "<i2", 3), ("bits", "<u2"), ("stimulus", "u1")])
    frames["signal"] = np.rint(SIGNAL / [0.01, 0.02, 0.01] + [0, 50, 0])
    frames["bits"] = 1 | np.where(ROWS // 250 == 1, 300, 0) << 1
    (folder / "a.dat").write_bytes(header.encode() + frames.tobytes())
    return folder / "a.dat"


def card(folder, counts=None):
    """As the Cyton's firmware writes its SD card, with the accelerometer on every tenth line."""
    lines = ["%STOP AT", "00012AF3"]
    for i, row in enumerate(np.rint(WIDE[:, :8] * 45).astype(int) if counts is None else counts):
        cells = [f"{i % 256:02X}", *(f"{count & 0xFFFFFF:06X}" for count in row)]
        lines.append(",".join(cells + ["0010", "FF20", "1F00"] * (i % 10 == 0)))
    (folder / "OBCI_01.TXT").write_text("\n".join(lines) + "\n")
    return folder / "OBCI_01.TXT"


def npz(folder):
    np.savez(folder / "a.npz", fs=RATE_HZ, y=[1, 2], ch_names=CHANNELS, X=SIGNAL.reshape(2, 500, 3))
    return folder / "a.npz"


def mat(folder):
    scipy.io.savemat(folder / "a.mat", {"fs": RATE_HZ, "eeg": {"data": SIGNAL}})
    return folder / "a.mat"


MAKERS = (csv, edf, fif, eeglab, brainvision, gdf, xdf)
MORE_MAKERS = (bci2000, card, npz, mat)


def noted(recording, text):
    return any(text in note for note in recording.notes)
