"""Random streams that depend on what they are for, never on cores, batches or order."""

import hashlib
import json
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import numpy as np

DEFAULT_SEED = 2020


def digest(value: object) -> str:
    """A hash of JSON-like data that is the same in every process."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


@dataclass(frozen=True)
class Seeds:
    """A family of random streams, identified by a `key` of JSON-like values.

    `Seeds((seed, "gaussian", repetition)).rng("data")` is the same stream wherever it is made.
    """

    key: tuple[object, ...]

    def child(self, *purpose: object) -> "Seeds":
        return Seeds((*self.key, *purpose))

    def rng(self, *purpose: object) -> "np.random.Generator":
        import numpy as np  # not above, as `mvpp --help` shows the default seed

        entropy = int(digest([*self.key, *purpose]), 16)
        return np.random.Generator(np.random.PCG64(np.random.SeedSequence(entropy)))
