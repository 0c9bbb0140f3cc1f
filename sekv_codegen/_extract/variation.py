"""The spreads behind the corners and the mismatch."""

from sekv_codegen._library.record import Sigma, Spread
from sekv_codegen._settings import CornerSettings

ASSUMED = {"sigma_vt": 0.012, "sigma_beta": 0.025, "avt": 4e-9, "abeta": 1e-8}


def spread(settings: CornerSettings, measured: dict[str, float]) -> Spread:
    sigmas = {}
    for name, assumed in ASSUMED.items():
        given = getattr(settings, name)
        if name in measured:
            sigmas[name] = Sigma(value=measured[name], origin="measured")
        elif given is not None:
            sigmas[name] = Sigma(value=given, origin="given")
        else:
            sigmas[name] = Sigma(value=assumed, origin="assumed")
    return Spread(**sigmas)
