import click
import pytest

from edge.terminal.file_flags import reading_options
from firmware_bridge.errors import InputError
from firmware_bridge.recordings import ReadOptions
from tests.firmware_bridge.recordings.samples import SIGNAL, table


def reader_for(*flags, aliases=True):
    @click.command()
    @reading_options(aliases)
    def command(read):
        return read

    return command.main(flags, standalone_mode=False)


def test_every_option_has_a_flag():
    flags = (
        "--channels c3,,C4 --file-rate 250 --file-unit mv --encoding gbk --decimal , --eeg-columns 2-3,x "
        "--label-column y --time-column t --events e.tsv --xdf-stream cap --file-board cyton --allow-cut-off"
    )
    expected = (
        ("C3", "-", "C4"),
        250,
        "mV",
        "gbk",
        ",",
        ("2-3", "x"),
        "y",
        "t",
        "e.tsv",
        "cap",
        "cyton",
        True,
    )
    assert reader_for(*flags.split()).options == ReadOptions(*expected)
    assert reader_for().options == ReadOptions()


def test_a_live_command_keeps_channels_for_its_source():
    assert reader_for("--file-channels", "C3", aliases=False).options.channels == ("C3",)
    with pytest.raises(click.NoSuchOption):
        reader_for("--channels", "C3", aliases=False)


def test_notes_become_warnings_on_standard_error(tmp_path, capsys):
    path = table(tmp_path / "a.csv", "C3,Cz,C4", SIGNAL)
    assert reader_for("--file-rate", "250")(path).duration_s == 4
    out, err = capsys.readouterr()
    assert (out, err.partition(";")[0]) == ("", f"Warning: {path}: The file gives no unit")


def test_one_events_file_is_not_laid_over_two_recordings(tmp_path):
    (tmp_path / "e.tsv").write_text("onset\ttrial_type\n1\tleft\n")
    read = reader_for("--file-rate", "250", "--events", str(tmp_path / "e.tsv"))
    assert read(table(tmp_path / "a.csv", "C3,Cz,C4", SIGNAL)).marker_counts() == {"left": 1}
    with pytest.raises(InputError, match="one recording"):
        read(table(tmp_path / "b.csv", "C3,Cz,C4", SIGNAL))


@pytest.mark.parametrize("rate", ["0", "-250", "nan", "inf"])
def test_an_impossible_rate_is_refused(tmp_path, rate):
    with pytest.raises(InputError, match="--file-rate"):
        reader_for("--file-rate", rate)(table(tmp_path / "a.csv", "C3,Cz,C4", SIGNAL))


def test_the_flags_for_arrays_and_events():
    flags = "--events-columns 1,b --events-unit ms --file-variable X --file-axes samples,channels"
    expected = ReadOptions(
        events_columns=("1", "b"), events_unit="ms", variable="X", axes=("samples", "channels")
    )
    assert reader_for(*flags.split()).options == expected


def test_a_command_that_reads_no_recording_says_that_the_flags_did_nothing(capsys):
    click.command()(reading_options()(lambda read: None)).main(["--file-rate", "9"], standalone_mode=False)
    assert "--file-rate has no effect" in capsys.readouterr().err


def test_one_warning_about_many_files_is_not_repeated_for_ever(tmp_path, capsys):
    read = reader_for("--file-rate", "250")
    for number in range(9):
        read(table(tmp_path / f"{number}.csv", "C3,Cz,C4", SIGNAL))
    lines = capsys.readouterr().err.splitlines()
    assert len(lines) == 4 and lines[-1].endswith("Further warnings like this are not shown.")
