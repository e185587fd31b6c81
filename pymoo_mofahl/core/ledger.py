"""The bookkeeping of a run, as one immutable value: what it has spent, tried and handed out."""

from hashlib import blake2b
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pymoo_mofahl.core.search_space import SearchSpace
from pymoo_mofahl.core.swarm import Swarm
from pymoo_mofahl.description.description import Description
from pymoo_mofahl.description.readings import READINGS
from pymoo_mofahl.support.arrays import Floats, Indices, Mask, Positions, grouped

Fingerprints = NDArray[np.uint64]


NONE_SEEN: Fingerprints = np.empty(0, dtype=np.uint64)


def fingerprints(X: Floats) -> Fingerprints:
    """Hash each row to 8 bytes, alike in every process. Adding 0 turns -0.0 into 0.0."""
    rows = (X + 0.0).astype("<f8")
    return np.frombuffer(
        b"".join(blake2b(r.tobytes(), digest_size=8).digest() for r in rows), "<u8"
    )


def remember(seen: Fingerprints, X: Floats) -> Fingerprints:
    """Return the sorted `seen` with the rows of `X` added."""
    if len(X) == 0:
        return seen
    keys = fingerprints(X)
    new = np.sort(keys[is_new(keys, seen)])
    return np.insert(seen, seen.searchsorted(new), new)


def is_new(keys: Fingerprints, seen: Fingerprints = NONE_SEEN) -> Mask:
    """Mark the first occurrence of each key that is not in the sorted `seen`."""
    first = np.zeros(len(keys), dtype=bool)
    first[np.unique(keys, return_index=True)[1]] = True
    return first & ~is_among(keys, seen)


def is_among(keys: Fingerprints, seen: Fingerprints) -> Mask:
    return seen.searchsorted(keys, "left") < seen.searchsorted(keys, "right")


NO_ORIGIN = -1
"""The origin of a solution that the algorithm's `move` did not make."""


class Batch(NamedTuple):
    """The solutions that one generation evaluates."""

    X: Floats
    origin: Indices
    known: Swarm | None = None
    """Starting solutions that need no evaluation."""

    @classmethod
    def of(cls, X: Floats, known: Swarm | None = None) -> "Batch":
        """Return a batch of designs that no move has made."""
        return cls(X, np.full(len(X), NO_ORIGIN), known)

    def cut(self, room: float) -> "Batch":
        if room >= len(self.X):
            return self
        return Batch(self.X[: int(room)], self.origin[: int(room)], self.known)


class Labelled(NamedTuple):
    """What `move` may return instead of bare positions. `select` gets each label back."""

    positions: Positions
    origin: Indices


class Ticket(NamedTuple):
    """A design that is out for evaluation."""

    design: bytes
    origin: int
    cost: int
    """0 for a starting solution that came with its values, else 1."""
    batch: int = 0
    """Tells apart the batches that are out together."""


class Ledger(NamedTuple):
    """What a run has asked for and been told. Each step returns a new ledger."""

    generation: int = 0
    n_spent: int = 0
    n_told: int = 0
    n_failed: int = 0
    first_error: str = ""
    outputs: Floats | None = np.empty(0)
    """The model's outputs for as long as they have never varied, and then None."""
    usual: Floats | float = 0.0
    """The usual size of F, G and H at the start, by which controls judge rounding."""
    seen: Fingerprints = NONE_SEEN
    """The designs told so far, if repeats are being avoided."""
    out: tuple[Ticket, ...] = ()
    ran_out: bool = False
    is_waiting: bool = False
    """Whether the last `ask()` had nothing to give because of the designs that are out."""
    failed: Fingerprints = NONE_SEEN
    """Designs of a finite space that failed. They get another try before it runs out."""
    may_retry: bool = True
    """Whether anything has succeeded since the failed designs last got another try."""

    def having_spent(self, n_eval: int) -> "Ledger":
        """Take up the evaluator's count, since someone else may have used it."""
        return self if self.out or self.n_spent == n_eval else self._replace(n_spent=n_eval)

    def n_due(self, n_eval: int) -> int:
        """Count the designs that are out, and that `n_eval` does not include yet."""
        return max(self.n_spent + sum(t.cost for t in self.out) - n_eval, 0) if self.out else 0

    def written_off(self) -> "Ledger":
        """Stop waiting for the designs that are out."""
        return self._replace(out=(), is_waiting=False) if self.out else self

    def designs_out(self, n_var: int) -> Floats:
        return np.frombuffer(b"".join(ticket.design for ticket in self.out)).reshape(-1, n_var)

    def handing_out(self, batch: Batch) -> "Ledger":
        known = () if batch.known is None else batch.known.X
        number = self.out[-1].batch + 1 if self.out else 0
        free = (Ticket(x.tobytes(), NO_ORIGIN, 0, number) for x in known)
        origins = zip(batch.X, batch.origin.tolist(), strict=True)
        paid = (Ticket(x.tobytes(), origin, 1, number) for x, origin in origins)
        return self._replace(out=(*self.out, *free, *paid))

    def taking_back(self, X: Floats, in_parts: bool) -> tuple["Ledger", Indices, Mask]:
        """Match told designs to their tickets, though some be reordered, missing or added.

        Return the ledger without those tickets, each design's origin, and which ones cost budget.
        Unless batches come back `in_parts`, what is missing from one is written off.
        """
        places = grouped(ticket.design for ticket in self.out)
        found = [places[key].pop(0) if places[key] else None for key in map(np.ndarray.tobytes, X)]
        # A design that was edited on the way takes the place of one that is missing.
        batches = {self.out[place].batch for place in found if place is not None}
        left = sorted(p for ps in places.values() for p in ps if self.out[p].cost)
        missing = (p for p in left if self.out[p].batch in batches or not batches)
        found = [next(missing, None) if place is None else place for place in found]
        tickets = [Ticket(b"", NO_ORIGIN, 1, -1) if p is None else self.out[p] for p in found]
        taken, closed = set(found), set() if in_parts else {ticket.batch for ticket in tickets}
        out = tuple(t for p, t in enumerate(self.out) if p not in taken and t.batch not in closed)
        origin = np.array([ticket.origin for ticket in tickets], dtype=np.intp)
        return self._replace(out=out), origin, np.array([t.cost for t in tickets], dtype=bool)

    def counting(self, told: Swarm, cost: int, space: SearchSpace) -> "Ledger":
        n_failed, error = n_failures(told), self.first_error
        if n_failed and not error:
            readings = filter(None, told.extra(READINGS)[told.failed])
            error = next((found["error"] for found in readings if found.get("error")), "")
        outputs = None if self.outputs is None else unvaried(self.outputs, told, space.description)
        usual = self.usual
        if self.n_told == self.n_failed and not told.failed.all():
            usual = np.median(np.abs(np.hstack([told.F, told.G, told.H])[~told.failed]) / 4, axis=0)
        n_spent, n_told = self.n_spent + cost, self.n_told + len(told.X)
        n_failed += self.n_failed
        return Ledger(
            self.generation, n_spent, n_told, n_failed, error, outputs, usual, *self[7:]
        )  # `_replace` is slower.

    def remembering(self, told: Swarm, space: SearchSpace, retries: bool) -> "Ledger":
        X = told.X
        if space.size < np.inf:  # Earlier data from beyond the space must not seem to use it up.
            X = X[(space.snap(X) == X).all(axis=1)] if space.scaled else X[~space.excludes(X)]
        ledger = self._replace(seen=remember(self.seen, X))
        if retries:
            failed = remember(self.failed, told.X[told.failed])
            ledger = ledger._replace(
                failed=failed, may_retry=self.may_retry or not told.failed.all()
            )
        is_spent = len(ledger.seen) >= space.size and not ledger.out and not ledger.can_retry
        return ledger._replace(ran_out=is_spent)

    @property
    def can_retry(self) -> bool:
        return self.may_retry and len(self.failed) > 0

    def with_failures_untried(self) -> "Ledger":
        seen = np.setdiff1d(self.seen, self.failed, assume_unique=True)
        return self._replace(seen=seen, failed=NONE_SEEN, may_retry=False)


def unvaried(outputs: Floats, told: Swarm, description: Description) -> Floats | None:
    """Return the one row of outputs that the model has given so far, or None if there are more."""
    names = [*description.goals, *description.limited]
    values = np.hstack([told.F, told.G])[~told.failed, : len(names)]
    values = np.hstack([values[:, np.isin(names, description.measured)], told.H[~told.failed]])
    outputs = outputs if outputs.size else values[:1]
    return outputs if len(values) == 0 or (values.size and (values == outputs).all()) else None


def n_failures(told: Swarm) -> int:
    """Count the evaluations that failed. A row that only lacks an output has not."""
    n_failed = int(np.count_nonzero(told.cv) and told.failed.sum())
    if n_failed:
        readings = filter(None, told.extra(READINGS)[told.failed])
        n_failed -= sum(any(found.get("outputs", ())) for found in readings)
    return n_failed
