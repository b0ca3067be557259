import numpy as np

from tools.evaluation.peers import followed


def test_a_peers_offset_decays_by_a_twentieth_a_trial_and_starts_afresh_in_each_run():
    runs = np.repeat([0, 1], 30)
    expected = 2 + 3 * 0.95 ** np.arange(30)
    np.testing.assert_allclose(followed(np.full(60, 5.0), runs, 2.0), np.tile(expected, 2))
