import mne
import numpy as np
import pytest

from firmware_bridge.errors import InputError
from trainer.features.derivations import derive, electrodes_of, montage, weights_of

CAP = [row + column for row in ("F", "FC", "C", "CP", "P") for column in "531z246"] + ["T7", "FT7", "TP7"]
MOTOR = ["C3", "Cz", "C4"]


@pytest.mark.parametrize("site", ["C3", "Cz", "C4", "CP1", "FC2", "C5"])
def test_laplacian_takes_the_four_nearest_on_a_real_head(site):
    where = mne.channels.make_standard_montage("spherical_1010").get_positions()["ch_pos"]
    nearest = sorted(CAP, key=lambda name: np.linalg.norm(where[name] - where[site]))[1:5]
    assert dict(derive(site, "laplacian", CAP)) == {site: 1.0} | dict.fromkeys(nearest, -0.25)


def test_bipolar_equals_mne():
    raw = mne.io.RawArray(
        np.random.default_rng(0).normal(size=(len(CAP), 9)), mne.create_info(CAP, 100, "eeg"), verbose=False
    )
    reference = mne.set_bipolar_reference(raw, "FC3", "CP3", verbose=False).get_data("FC3-CP3")
    np.testing.assert_allclose(weights_of([derive("c3", "bipolar", CAP)], CAP) @ raw.get_data(), reference)


@pytest.mark.parametrize(("budget", "n_electrodes"), [(None, 13), (13, 13), (12, 6), (6, 6), (5, 3), (1, 3)])
def test_the_form_is_the_richest_that_fits(budget, n_electrodes):
    assert len(electrodes_of(montage(MOTOR, CAP, max_electrodes=budget))) == n_electrodes


def test_a_laplacian_survives_one_lost_neighbour_and_still_cancels_what_is_common():
    left = [name for name in CAP if name != "C1"]
    derivations = montage(MOTOR, left)
    assert list(map(len, derivations)) == [4, 4, 5]
    np.testing.assert_allclose(weights_of(derivations, left).sum(axis=1), 0, atol=1e-15)


def test_unnamed_channels_are_plain_and_a_form_that_cannot_be_made_is_refused():
    assert montage(["ch1"], ["ch1", "ch2"]) == [(("ch1", 1.0),)]
    for arguments in (MOTOR, MOTOR, "bipolar"), (MOTOR, CAP, "laplacian", 4):
        with pytest.raises(InputError, match="derivation=plain"):
            montage(*arguments)
