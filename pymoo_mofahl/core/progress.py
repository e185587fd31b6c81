"""The bar of `progress=True`."""

import sys
from typing import Any

from tqdm import tqdm


class ProgressBar:
    """pymoo's own cannot be pickled, and cannot open while an interrupted one lives on."""

    bar: Any = None

    def set(self, share: float) -> None:
        if self.bar is None:
            self.bar = tqdm(total=100, file=sys.stdout, bar_format="{l_bar}{bar}| {elapsed}")
        self.bar.update(max(int(100 * share) - self.bar.n, 0))

    def close(self) -> None:
        """If the run goes on, the bar opens again."""
        if self.bar is not None:
            self.bar.close()
        self.bar = None

    def __reduce__(self) -> Any:
        return type(self), ()
