"""Leads an algorithm through a `Run`: one driver for ours, and one for pymoo's."""

import weakref
from itertools import compress
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.duplicate import NoDuplicateElimination
from pymoo.core.population import Population

from pymoo_mofahl.campaign.history.trials import History, State
from pymoo_mofahl.campaign.run import outside_results
from pymoo_mofahl.campaign.run.run import Run, Settings
from pymoo_mofahl.core.bridge import SwarmAlgorithm
from pymoo_mofahl.core.driver import Driver
from pymoo_mofahl.core.ledger import Batch, fingerprints, is_among
from pymoo_mofahl.core.populations import to_population, to_swarm
from pymoo_mofahl.core.swarm import Swarm
from pymoo_mofahl.core.terminations import reaches_a_limit, time_limit
from pymoo_mofahl.description.readings import VALUES
from pymoo_mofahl.support.arrays import Floats, Mask
from pymoo_mofahl.support.checks import warn

GROWTH_CHECK = 5.0
"""An asynchronous run looks for new workers at least every so many seconds."""


def avoids_repeats(algorithm: Algorithm | None) -> bool:
    rule = getattr(algorithm, "eliminate_duplicates", True)
    return rule is not False and not isinstance(rule, NoDuplicateElimination)


def was_told(algorithm: SwarmAlgorithm, X: Floats) -> Mask:
    """Mark the designs of an earlier run that `algorithm` has had. They are in that run's order."""
    if algorithm.eliminate_duplicates:
        return is_among(fingerprints(X), algorithm.ledger.seen)
    return np.arange(len(X)) < algorithm.evaluator.n_eval


def ask_for(algorithm: SwarmAlgorithm, n: int) -> Population:
    """Ask for `n` designs, unless `n_offsprings` is set."""
    algorithm.n_wanted = algorithm.n_offsprings or n
    try:
        return algorithm.infill()
    finally:
        algorithm.n_wanted = algorithm.n_offsprings


class SwarmDriver(Driver):
    """Makes one of our algorithms take up every trial of the journal, whatever its seed."""

    is_costly = True

    def __init__(self, algorithm: SwarmAlgorithm, settings: Settings, asynchronous: bool) -> None:
        self.run = run = Run(algorithm.problem, settings, avoids_repeats(algorithm), algorithm)
        self.has_checked = run.has_checked
        self.in_parts = self.asynchronous = asynchronous
        run.may_be_over = False
        weakref.finalize(algorithm, run.close).atexit = False
        self.ready: list[Any] = []
        self.is_new = True
        self.n_stored = 0 if algorithm.is_initialized else len(run.paid)
        paid = History(run.description, run.paid)
        is_ended = ~paid.in_state(State.PENDING)
        # A trial that cannot be put to the algorithm today was paid for all the same.
        is_lost = ~paid.is_coded | (
            paid.is_outside & ~np.array(list(map(run.is_final, paid.trials)), bool)
        )
        if run.description.form != "named":  # NSGA2 may have ignored `vtype`.
            is_lost = (algorithm.space.snap(paid.usable_X) != paid.X).any(axis=1)
        elif not algorithm.is_initialized:
            algorithm.evaluator.n_eval += int((is_lost & is_ended).sum())
        is_told = was_told(algorithm, paid.usable_X) if algorithm.is_initialized else is_lost
        for trial in compress(paid.trials, is_lost | is_told):
            run.replay.claim(trial.design)

    def n_workers(self) -> int:
        return self.run.n_workers()

    def earlier_data(self, algorithm: SwarmAlgorithm, known: Swarm | None) -> Swarm | None:
        """Journal the evaluated start, and add to it what an earlier run was given."""
        given = [] if known is None else to_population(known, algorithm.space, algorithm.cv_config)
        free = outside_results.with_earlier_data(self.run, given)
        if len(free) == 0 or (len(free) <= len(given) and self.run.description.form != "named"):
            return known
        return to_swarm(free, algorithm.space, "the journal")

    def batch(self, algorithm: SwarmAlgorithm) -> Batch:
        """Return the algorithm's own proposal, unless that leaves paid trials behind."""
        run, space = self.run, algorithm.space
        if self.is_new:  # What was out when an earlier run ended will never come back.
            algorithm.ledger = algorithm.ledger.written_off()
        self.is_new = False
        first, batch = space.nothing, algorithm.propose()
        if len(batch.X) == 0 and batch.known is not None:  # Earlier data alone are the start.
            return batch
        while run.replay.unclaimed:
            # Under a limit of time no run repeats itself, so a replay would only use that time up.
            is_timed = time_limit(algorithm.termination) < np.inf
            proposed = [] if is_timed else list(map(run.key, space.to_native(batch.X)))
            if not (trials := run.replay.passed_over(proposed)):
                break
            first = np.concatenate((first, History(run.description, trials).X))
            if algorithm.is_initialized:
                return Batch.of(first)
            batch = algorithm.propose(first)
        return batch

    def asked(self, pop: Population) -> None:
        outside_results.prefill(self.run, pop)

    def told(self, pop: Population) -> None:
        outside_results.add_told(self.run, pop)

    def step(self, algorithm: SwarmAlgorithm) -> None:
        try:
            if self.asynchronous:
                self.step_as_designs_end(algorithm)
            else:
                algorithm.step()
        except BaseException:
            self.run.close()
            raise

    def step_as_designs_end(self, algorithm: SwarmAlgorithm) -> None:
        """Give each idle worker a design, and take in whatever ends first."""
        run, ended = self.run, Population()
        while not len(ended):
            while (n_idle := run.n_workers() - len(run.out)) > 0 and not self.ready:
                if len(pop := ask_for(algorithm, n_idle)) == 0:
                    break
                self.ready = [member for member in pop if "F" in member.evaluated]
                unknown = [member for member in pop if "F" not in member.evaluated]
                run.submit(unknown, VALUES, {"algorithm": algorithm})
            ended = run.collect(everything=False, patience=0 if self.ready else GROWTH_CHECK)
            ended, self.ready = Population.create(*self.ready, *ended), []
            if not run.out:
                break
        self.take_in(algorithm, ended)
        if not algorithm.has_next() and run.out:  # What is running is being paid for, so wait.
            run.cancel_queued()
            if len(last := run.collect(everything=True)):
                self.take_in(algorithm, last)
            run.finish()

    def take_in(self, algorithm: SwarmAlgorithm, ended: Population) -> None:
        algorithm.advance(algorithm.evaluator.eval(algorithm.problem, ended))

    def finish(self) -> None:
        if not self.run.out:
            self.run.finish()


class PymooDriver:
    """pymoo's algorithms call only the evaluator, so all is done around that call."""

    def __init__(self, problem: Any, algorithm: Algorithm | None, settings: Settings) -> None:
        self.run = run = Run(problem, settings, avoids_repeats(algorithm), algorithm)
        self.has_warned = False
        if algorithm is not None:
            # The evaluator may have served another run; or this one goes on after an error.
            algorithm.evaluator.n_eval *= algorithm.is_initialized
            for trial in run.paid[: algorithm.evaluator.n_eval]:
                run.replay.claim(trial.design)

    def before(self, algorithm: Algorithm, pop: Population) -> None:
        run = self.run
        if not algorithm.is_initialized:
            outside_results.with_earlier_data(
                run, [member for member in pop if "F" in member.evaluated]
            )
        new = [member for member in pop if "F" not in member.evaluated]
        if run.description.form == "named":
            self.take_up(new)
        elif new and not self.has_warned and run.replay.passed_over([run.key(m.X) for m in new]):
            self.has_warned = True
            n_left = sum(map(len, run.replay.unclaimed.values()))
            warn(
                f"{type(algorithm).__name__} does not repeat the designs in the journal, so it "
                f"will pay for a new budget and leave {n_left} trials unused. Give it the first "
                "run's seed, or pass sampling=read_evaluations(journal, problem)."
            )

    def take_up(self, members: list[Any]) -> None:
        """New terms lead the search elsewhere. Paid designs take the place of its proposals."""
        run = self.run
        if not run.replay.unclaimed or not members:
            return
        space = run.problem.space
        keys = list(map(run.key, space.to_native(run.problem.on_steps([m.X for m in members]))))
        others = run.replay.unclaimed.keys() - set(keys)
        left = sorted(trial for key in others for trial in run.replay.unclaimed[key])
        history = History(run.description, left)
        designs = space.to_native(history.X[history.is_coded])
        unpaid = (m for m, key in zip(members, keys, strict=True) if key not in run.replay.latest)
        for member, design in zip(unpaid, designs, strict=False):
            member.X = design

    def after(self, algorithm: Algorithm, n_eval: int) -> None:
        if reaches_a_limit(algorithm.termination, n_eval, algorithm.n_gen or 0):
            self.run.finish()
