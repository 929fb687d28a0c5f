"""What ε allows, and what it means as odds."""

import math

from onestep.errors import InputError


def check_epsilon(epsilon: float) -> float:
    """Return ε, or refuse one that is not a positive, finite number."""
    if not (math.isfinite(epsilon) and epsilon > 0):
        raise InputError(
            f"Epsilon must be a finite number above 0, not {epsilon:g}. "
            "Give a value such as 1, or leave it out for no differential privacy."
        )
    return float(epsilon)


def suspicion(epsilon: float, prior: float = 0.5) -> float:
    """The most that an ε-DP release can raise a belief about one person from ``prior``."""
    return prior / (prior + (1 - prior) * math.exp(-epsilon))


def odds_sentence(epsilon: float) -> str:
    """ε in plain words."""
    after = suspicion(epsilon)
    bound = f"at most {after:.0%}" if after < 0.995 else "near certainty"
    return f"At ε = {epsilon:g}, a 50% suspicion about one person can rise to {bound}."
