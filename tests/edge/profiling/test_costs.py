import pytest
from msgspec.structs import replace

from edge.classifiers.linear import Linear
from edge.deploy.stand_in import stand_in_model
from edge.features import FAMILIES
from edge.model import Feature, load_model
from edge.profiling import costing
from edge.profiling.costs import Costs, load_costs, save_costs
from firmware_bridge.recordings.writer import write_recording

FREE = Costs(
    format="muswitch-costs",
    version=1,
    device="a slow board",
    loop_ms=1.0,
    slowdown=2.0,
    electrode_us=0.0,
    section_us=0.0,
    features_us=dict.fromkeys(FAMILIES, 0.0),
    classifiers_us={"linear": 0.0},
)


@pytest.fixture
def train(muswitch, simulated_runs, tmp_path):
    write_recording(tmp_path / "run.bdf", simulated_runs[0])

    def run(*flags, costs=None):
        if costs:
            save_costs(costs, tmp_path / "costs.json")
            flags += "--costs", tmp_path / "costs.json"
        done = muswitch("train", tmp_path / "run.bdf", "-o", tmp_path / "m.json", "--no-validate", *flags)
        return done, load_model(tmp_path / "m.json") if done.code == 0 else None

    return run


def test_saved_costs_cover_every_part(muswitch, tmp_path):
    printed = muswitch("profile", "--save-costs", tmp_path / "c.json", "--duration", 0.5, "--json").json
    costs = load_costs(tmp_path / "c.json")
    assert costs.features_us == printed["features_us"] and set(costs.features_us) == set(FAMILIES)
    assert set(costs.classifiers_us) == {
        "linear",
        "sdfasart",
        "hold",
        "neighbours, euclidean",
        "neighbours, canberra",
    }
    assert costs.features_us["correlation_dimension"] > costs.features_us["log_power"] > 0
    assert costs.hop_ms(stand_in_model()) > costs.loop_ms > 0


def test_an_estimate_is_the_sum_of_its_parts():
    costs = replace(
        FREE, electrode_us=100, section_us=10, features_us={"log_power": 5}, classifiers_us={"linear": 50}
    )
    by_hand_us = 5 * 16 * 0.1 + 4 * (6 + 5 / 4) * 16 * 0.01 + 4 * 5 * 256 / 500 + 10 * 0.05
    assert costs.hop_ms(stand_in_model()) == pytest.approx(1 + 2 * by_hand_us / 1000)


def test_outputs_of_one_kernel_call_are_paid_once():
    def cost(*features):
        classifier = Linear(((0.0,) * len(features),) * 2, (0.0, 0.0))
        model = replace(stand_in_model(), features=features, classifier=classifier, drift=None)
        return replace(FREE, features_us={"statistics": 3.0}).compute_us(model)

    assert cost(*(Feature("statistics", 0, 2.0, index=i) for i in range(7))) == 3
    assert cost(Feature("statistics", 0, 2.0), Feature("statistics", 1, 4.0)) == 9


def test_a_budget_sheds_whatever_is_dear_on_that_device(train):
    whole = train()[1]
    assert len(whole.electrodes) > 1 and len(whole.features) > 1
    assert train("--budget-ms", 2, costs=FREE)[1] == whole
    for costs, dear in (
        (replace(FREE, features_us={"log_power": 1000.0}), "features"),
        (replace(FREE, electrode_us=30_000.0), "electrodes"),
    ):
        budget_ms = costs.hop_ms(whole) - 0.01
        done, model = train("--budget-ms", budget_ms, costs=costs)
        assert costs.hop_ms(model) <= budget_ms and "a slow board" in done.err
        assert len(getattr(model, dear)) == len(getattr(whole, dear)) - 1


def test_without_costs_this_machine_is_measured_and_named(train, monkeypatch):
    monkeypatch.setattr(costing, "own_costs", lambda: FREE)
    assert "this machine" in train("--budget-ms", 5)[0].err


@pytest.mark.parametrize(
    ("flags", "costs", "code", "cause"),
    [
        (["--budget-ms", 0.5], FREE, 3, "even without a model"),
        (["--budget-ms", 2], replace(FREE, features_us={"log_power": 1e4}), 3, "one feature"),
        (["--budget-ms", 2, "--classifier", "knn"], FREE, 2, "do not cover neighbours"),
        (["--budget-ms", 2], replace(FREE, slowdown=-1.0), 2, "slowdown"),
        (["--budget-ms", 2, "--costs", __file__], None, 2, "not a file of costs"),
        (["--budget-ms", 2, "--costs", "absent.json"], None, 2, "--save-costs"),
        ([], FREE, 2, "Add --budget-ms"),
    ],
)
def test_a_budget_that_cannot_be_kept_writes_no_model(train, tmp_path, flags, costs, code, cause):
    done, _ = train(*flags, costs=costs)
    assert done.code == code and cause in done.err and not (tmp_path / "m.json").exists()


def test_costs_never_replace_the_model(muswitch, simulated_files):
    before = simulated_files[0].read_bytes()
    done = muswitch("profile", simulated_files[0], "--save-costs", simulated_files[0])
    assert done.code == 2 and simulated_files[0].read_bytes() == before
