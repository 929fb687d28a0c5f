"""The values that a one-column family can take."""

from dataclasses import dataclass

import numpy as np

from onestep.arrays import Array


@dataclass(frozen=True)
class Support:
    """An open interval, or the whole numbers in a closed one."""

    words: str
    low: float
    high: float
    whole: bool = False

    def holds(self, values: Array) -> Array:
        """Which values the family can produce."""
        if not self.whole:
            return (values > self.low) & (values < self.high)
        inside = np.isfinite(values) & (values >= self.low) & (values <= self.high)
        return inside & (values == np.round(values))

    def includes(self, other: "Support") -> bool:
        """Whether every value of ``other`` is one of these."""
        inside = self.low <= other.low and other.high <= self.high
        return inside and (
            self.holds(np.array(other.low)).item() if other.whole else not self.whole
        )


REAL = Support("finite numbers", -np.inf, np.inf)
POSITIVE = Support("numbers above 0", 0, np.inf)
UNIT = Support("numbers strictly between 0 and 1", 0, 1)
COUNT = Support("whole numbers from 0", 0, np.inf, whole=True)
BINARY = Support("0 and 1", 0, 1, whole=True)
