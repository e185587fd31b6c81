"""The public `NamedProblem`. This is the one place where a problem meets the readers of files."""

from pathlib import Path
from typing import Any

from pymoo_mofahl.core.search_space import SearchSpace
from pymoo_mofahl.core.swarm import Swarm
from pymoo_mofahl.description.description import Description
from pymoo_mofahl.named.base import NamedBase
from pymoo_mofahl.named.candidates import Candidates
from pymoo_mofahl.support.files import FileName


class NamedProblem(NamedBase):
    """Named variables in, named outputs out, and what is wanted of those.

    `res.X` holds dictionaries. `res.F` has a column for each goal, minimised as always in pymoo.

    >>> from pymoo_mofahl import Output, Range
    >>> problem = NamedProblem(
    ...     {"width": Range(1, 9)}, {"area": Output("max")}, lambda x: {"area": x["width"] ** 2}
    ... )
    >>> problem.evaluate({"width": 3}).tolist()
    [-9.0]

    Args:
        variables: For each name a `Range`, `Levels`, or pymoo's `Real`, `Integer`, `Binary` or
            `Choice`.
        outputs: For each name an `Output`.
        model: A function from one dictionary of variables to one of outputs, or a `Command`.
            Experiments by hand need none.
        rules: Conditions on the variables, such as "a + b <= 1".
        when: For a variable's name, the condition under which it applies.
        given: The values of the variables that the search does not choose, such as the weather.
        candidates: A table of the designs that exist. Only its rows are run.
        model_version: If given, this alone says whether the model is still the same.
    """

    @classmethod
    def from_toml(cls, path: FileName) -> "NamedProblem":
        """Read a problem file. Paths in it are relative to the file."""
        from pymoo_mofahl.campaign import problem_file  # The readers take a while to load.

        return problem_file.read(Path(path).expanduser(), cls)

    def _denoised(self, pool: Swarm, space: SearchSpace) -> tuple[Swarm, dict[str, str]]:
        """Return a noisy run's evaluations with their fitted values, and remarks on the fit.

        The fit uses all evaluations, since the survivors alone are biased by luck.
        """
        from pymoo_mofahl.surrogate.predictions import by_fitted_values  # Slow to load.

        return by_fitted_values(pool, space)

    def _listed(self, table: Any, description: Description) -> Candidates:
        from pymoo_mofahl.campaign.sheets.design_tables import candidates_in

        return candidates_in(table, description)
