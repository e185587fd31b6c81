"""MOFA-HL, as published.

Lv, Zhou, Kang, Fu and Tian (2021), "Multi-Objective Firefly Algorithm with Hierarchical Learning".
"""

from typing import Any

from pymoo.core.duplicate import DuplicateElimination
from pymoo.core.operator import Operator
from pymoo.core.repair import Repair
from pymoo.core.survival import Survival

from pymoo_mofahl.core.arguments import OfOperator, storable
from pymoo_mofahl.core.bridge import SwarmAlgorithm
from pymoo_mofahl.core.swarm import Swarm
from pymoo_mofahl.operators.crowding import CrowdingSurvival
from pymoo_mofahl.operators.learning import HierarchicalLearning
from pymoo_mofahl.operators.mutation import LocalMutation
from pymoo_mofahl.support import checks
from pymoo_mofahl.support.arrays import Indices, Positions, in_turn


@storable
class MOFAHL(SwarmAlgorithm):
    """The multi-objective firefly algorithm with hierarchical learning, at the paper's settings.

    >>> from pymoo.optimize import minimize
    >>> from pymoo.problems import get_problem
    >>> res = minimize(get_problem("zdt1"), MOFAHL(pop_size=20), ("n_eval", 50), seed=1)
    >>> res.message
    'The termination criterion was met after 50 evaluations.'

    The five parameters are attributes too, and may be set during a run.

    Args:
        pop_size: Number of fireflies.
        alpha, beta0, gamma: See `HierarchicalLearning`.
        sigma, mu: See `LocalMutation`.
        n_offsprings: Designs in each generation after the first. Default: one for each firefly.
        sampling: A pymoo `Sampling`, starting points, or a `Population`. Default: uniform.
        learning, mutation, survival: pymoo operators to use instead of the paper's.
        repair: A pymoo `Repair`, applied to every solution before it is evaluated.
        eliminate_duplicates: Never evaluate a solution twice. Default: if a variable is discrete.
        permutation: Whether a solution is an order of its items. Default: as operators imply.
        **kwargs: The keywords of pymoo's `Algorithm`, such as `termination` and `seed`.
    """

    stored_settings = ("n_offsprings", "learning", "mutation", "survival")
    alpha = OfOperator("learning")
    beta0 = OfOperator("learning")
    gamma = OfOperator("learning")
    sigma = OfOperator("mutation")
    mu = OfOperator("mutation")

    def __init__(
        self,
        pop_size: int = 100,
        *,
        alpha: float = 0.2,
        beta0: float = 1.0,
        gamma: float = 1.0,
        sigma: float = 0.2,
        mu: float = 0.1,
        n_offsprings: int | None = None,
        sampling: Any = None,
        learning: Operator | None = None,
        mutation: Operator | None = None,
        survival: Survival | None = None,
        repair: Repair | None = None,
        eliminate_duplicates: bool | DuplicateElimination | None = None,
        permutation: bool | None = None,
        **kwargs: Any,
    ) -> None:
        super().__init__(
            pop_size,
            n_offsprings=n_offsprings,
            permutation=permutation,
            sampling=sampling,
            repair=repair,
            eliminate_duplicates=eliminate_duplicates,
            **kwargs,
        )
        self.learning = given_or(
            "learning", learning, HierarchicalLearning, alpha=alpha, beta0=beta0, gamma=gamma
        )
        self.mutation = given_or("mutation", mutation, LocalMutation, sigma=sigma, mu=mu)
        self.survival = checks.operator(
            "survival", CrowdingSurvival() if survival is None else survival, Survival
        )

    def begin(self, swarm: Swarm) -> None:
        self.swarm = self.survivors(self.survival, swarm)

    def move(self) -> Positions:
        call = self.call
        positions = call.learn(self.learning, self.swarm)  # equation 8
        if self.n_offsprings not in (None, len(positions)):
            positions = positions[in_turn(len(positions), self.n_offsprings, call.rng)]
        return call.mutate(self.mutation, positions)  # equation 9

    def select(self, offspring: Swarm, origin: Indices) -> None:
        self.swarm = self.survivors(self.survival, self.swarm + offspring)  # equation 10


def given_or(name: str, given: Any, papers: type[Operator], **settings: float) -> Operator:
    """Return the user's operator, or else the paper's with `settings`."""
    if given is None:
        return papers(**settings)
    for key, value in settings.items():
        if value != getattr(papers(), key):
            raise ValueError(
                f"{key}={value!r} has no effect beside {name}=; set it on the operator"
            )
    return checks.operator(name, given, Operator)
