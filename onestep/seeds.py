"""Seeds that users give."""

from numbers import Integral

from onestep.errors import InputError


def check_seed(seed: int | None) -> int | None:
    """Return the seed, or refuse one that numpy cannot take."""
    if seed is not None and not (isinstance(seed, Integral) and seed >= 0):
        raise InputError(f"The seed cannot be {seed!r}. Give a whole number from 0.")
    return seed
