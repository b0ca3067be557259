"""What rest looked like in calibration, as stored in the model file."""

from msgspec import Struct

SPECTRUM_HZ = range(4, 31)
BANDS_HZ = (2, 7), (8, 13), (14, 20), (21, 30)

Matrices = tuple[tuple[tuple[float, ...], ...], ...]  # (n_bands, n_electrodes, n_electrodes)


class Signature(Struct, frozen=True, forbid_unknown_fields=True):
    """None of it depends on the amplifier's gain.

    ``spectrum`` is the electrodes' mean log power at each of ``SPECTRUM_HZ``, less its 1/f slope. For each of
    ``BANDS_HZ``, ``covariance`` is the matrix logarithm of their covariance and ``lag`` their signed lagged coherence.
    """

    spectrum: tuple[float, ...]
    covariance: Matrices
    lag: Matrices

    def check(self, n_electrodes: int) -> None:
        wanted = [[n_electrodes] * n_electrodes] * len(BANDS_HZ)
        shapes = [[list(map(len, matrix)) for matrix in matrices] for matrices in (self.covariance, self.lag)]
        if len(self.spectrum) != len(SPECTRUM_HZ) or shapes != [wanted, wanted]:
            raise ValueError("the signature does not match the electrodes")
