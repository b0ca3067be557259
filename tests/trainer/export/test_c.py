import re
import shutil
import subprocess

import numpy as np
import pytest
from msgspec.structs import replace

from edge.classifiers.linear import Linear
from edge.integer import IntegerPipeline
from edge.model import Feature, Signal
from firmware_bridge.errors import InputError
from firmware_bridge.recordings import read_recording
from tools.sample_models import SAMPLE_MODELS, hostile_counts
from tools.targets.c_harness import STRICT, expected_rows, run_on_cortex, run_sanitized, stretches_of
from tools.targets.integer_agreement import TARGET, agreement
from trainer.export.c import to_c
from trainer.training import train

pytestmark = pytest.mark.skipif(not shutil.which("gcc"), reason="needs gcc")
needs_cortex = pytest.mark.skipif(
    not (shutil.which("arm-none-eabi-gcc") and shutil.which("qemu-system-arm")),
    reason="needs gcc-arm-none-eabi, libnewlib-arm-none-eabi and qemu-system-arm",
)

MODELS = {name: make() for name, make in SAMPLE_MODELS.items()}
DEFAULT, EVERY = MODELS["default"], MODELS["every family"]
HOSTILE = list(hostile_counts().values())
# Each kind of input after a break of its own length, then all of them without a break.
STRETCHES = [(7 * i, counts) for i, counts in enumerate(HOSTILE)] + [(2**31 - 1, np.concatenate(HOSTILE))]

RINGING = Signal((1e9, -1e9, 1e9, 1e9, -1e9), None, ((5.0, -9.0, 5.0, 1.0, -1.9, 0.9999),) * 3)
EXTREMES = {
    "no offset removal or settling": replace(EVERY, highpass_hz=0.0, settle_s=0.0),
    "windows shorter than a hop": replace(
        EVERY, hop=50, features=tuple(replace(f, window_s=0.008, lag_s=0.0) for f in EVERY.features)
    ),
    "a hop of one sample": replace(DEFAULT, hop=1, settle_s=0.0),
    "ringing filters and huge scores": replace(
        DEFAULT,
        signals=(RINGING,) * 4,
        classifier=Linear(((-2e8,) * 4, (2e8,) * 4), (5e11, -5e11)),
        drift=replace(
            DEFAULT.drift, busy=tuple(i + 0.01 for i in DEFAULT.drift.idle), swing=(0.0, 0.001), tau_s=1.0
        ),
    ),
    "one feature that always ties": replace(
        DEFAULT,
        features=(Feature("higuchi", 0, 0.004),),
        drift=None,
        classifier=Linear(((0.0,),) * 2, (0.0, 0.0)),
    ),
}


def assert_same_bits(rows, model, stretches, resolution=None):
    expected = expected_rows(IntegerPipeline(model, resolution), stretches)
    assert len(expected) > 100
    np.testing.assert_array_equal(rows, expected.ravel())


@pytest.mark.parametrize("name", MODELS | EXTREMES)
def test_same_bits_and_no_overflow_on_hostile_input(name):
    """The sanitizer stops at any overflow in C, so equal bits show that the numba kernels do not wrap either."""
    model = (MODELS | EXTREMES)[name]
    assert_same_bits(run_sanitized(to_c(model), STRETCHES), model, STRETCHES)


@pytest.mark.parametrize("resolution", [1e-5, 150.0])
def test_the_finest_and_the_coarsest_adc(resolution):
    assert_same_bits(run_sanitized(to_c(DEFAULT, resolution), STRETCHES), DEFAULT, STRETCHES, resolution)


@needs_cortex
@pytest.mark.parametrize("name", MODELS)
def test_same_bits_on_a_cortex_m(name):
    stretches = STRETCHES[:9]
    rows, _ = run_on_cortex(to_c(MODELS[name]), stretches, "cortex-m0plus")
    assert_same_bits(rows, MODELS[name], stretches)


@needs_cortex
@pytest.mark.parametrize(
    ("files", "classes", "classifier", "cpu"),
    [
        ("eegmmidb/S007R*.edf", "rest=T0,imagery=T1+T2", None, "cortex-m4"),
        ("bci4_2b/B010[124]*.fif", None, None, "cortex-m0plus"),
        ("cyton/run*.csv", "Left,Right", None, "cortex-m4"),
        ("eegmmidb/S015R0[48].edf", "left=T1,right=T2", "sdfasart", "cortex-m4"),
    ],
)
def test_whole_real_recordings(shared_data, files, classes, classifier, cpu):
    *training, unseen = map(read_recording, sorted(shared_data.glob(files)))
    model = train(training, classes, classifier=classifier, validate=False)
    found = agreement(model, unseen)
    assert min(found.from_samples, found.from_counts) >= TARGET

    source, stretches = to_c(model), stretches_of(IntegerPipeline(model), unseen)
    assert_same_bits(run_sanitized(source, stretches), model, stretches)
    rows, footprint = run_on_cortex(source, stretches, cpu)
    assert_same_bits(rows, model, stretches)
    if classifier is None:
        assert footprint.flash <= 10_000 and footprint.ram <= 4000


@needs_cortex
def test_the_largest_default_model_fits_the_smallest_core():
    _, footprint = run_on_cortex(to_c(DEFAULT), STRETCHES[:1], "cortex-m0plus")
    assert 2000 < footprint.flash <= 10_000
    assert 100 < footprint.stack < footprint.ram <= 4000


@pytest.mark.parametrize("name", MODELS)
def test_needs_no_library_and_no_floating_point(name, tmp_path):
    source = to_c(MODELS[name])
    assert not re.findall(r"float|double|alloc\(", source)
    assert re.findall(r"^#include (.*)", source, re.MULTILINE) == ["<stddef.h>", "<stdint.h>"]
    (tmp_path / "model.c").write_text(source)
    bare = "-ffreestanding", "-fno-stack-protector", "-nostdlib", "-static", "-Wl,-e,muswitch_push"
    subprocess.run(["gcc", *STRICT, *bare, "model.c"], cwd=tmp_path, check=True)


def test_holds_only_what_the_model_uses():
    source = to_c(replace(DEFAULT, drift=None))
    assert "log_power_of_hops(" in source
    assert not re.findall("higuchi|sdfasart|follow_drift|history|root", source)


def compile_and_run(folder, compiler, main, *others):
    (folder / "main.c").write_text("#include <stdio.h>\n" + main)
    subprocess.run([*compiler, "main.c", *others, "-o", "main"], cwd=folder, check=True)
    return subprocess.run([folder / "main"], capture_output=True, check=True).stdout.decode()


def test_names_stay_text(tmp_path):
    electrodes = "C3 */ int x = ; /*", 'Cz"); //', "C4??/", "CP3\\", "CP4\n#error injected\r"
    classes = "{{ 7 * 7 }} %s root(", "ja\x017 はい ??= ＊／"  # noqa: RUF001
    (tmp_path / "model.c").write_text(to_c(replace(DEFAULT, electrodes=electrodes, classes=classes)), "ascii")
    main = """#include "model.c"
    int main(void) {
        for (int e = 0; e < 5; e++) printf("%s|", muswitch_electrodes[e]);
        printf("%s|%s", muswitch_classes[0], muswitch_classes[1]);
    }
    """
    assert compile_and_run(tmp_path, ("gcc", *STRICT), main).split("|") == [*electrodes, *classes]


@pytest.mark.skipif(not shutil.which("g++"), reason="needs g++")
def test_two_models_in_one_cpp_program(tmp_path):
    (tmp_path / "left.c").write_text(to_c(EVERY, prefix="left"))
    (tmp_path / "right.c").write_text(to_c(MODELS["fuzzy rules"], prefix="right"))
    main = """#define LEFT_DECLARATIONS_ONLY
    #include "left.c"
    #include "right.c"
    static left_state state;
    int main() { left_init(&state); printf("%s %s", left_classes[1], right_classes[1]); }
    """
    assert compile_and_run(tmp_path, ("g++", "-Wall", "-Werror"), main, "left.c") == "hand imagery"


@pytest.mark.parametrize("prefix", ["", "9lives", "a b", "x;y", "_reserved", "é", "ok\n"])
def test_a_prefix_must_be_a_c_name(prefix):
    with pytest.raises(InputError, match="cannot start a C name"):
        to_c(DEFAULT, prefix=prefix)


def test_a_broken_model_is_not_exported():
    with pytest.raises(InputError, match="cannot run"):
        to_c(replace(DEFAULT, features=DEFAULT.features[:2]))
