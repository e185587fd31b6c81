"""The setting in which a model is fitted and asked."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Literal

import numpy as np
import scipy.linalg  # noqa: F401  It brings a BLAS of its own, which must be found too.
from threadpoolctl import ThreadpoolController

NUMERICAL_FAILURES = (np.linalg.LinAlgError, FloatingPointError)


@cache
def blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


@contextmanager
def modelling(faults: Literal["ignore", "raise"] = "ignore") -> Iterator[None]:
    """Our matrices are small, so more threads only wait for cores that the user's model needs.

    They would also round differently, and a run would depend on the number of cores.
    """
    with blas().limit(limits=1), np.errstate(all=faults, under="ignore"):
        yield
