"""Solutions as tables, in the user's names, signs and units."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.result import Result
from pymoo.core.variable import Real

from pymoo_mofahl.description.description import (
    Columns,
    Description,
    column_names,
    describe,
    unlike,
)
from pymoo_mofahl.description.readings import (
    ERROR,
    FITTED,
    READINGS,
    VALUES,
    Outputs,
    averaged,
    by_name,
    mean_in_use,
    output_columns,
    readings_in,
    readings_of,
)
from pymoo_mofahl.named.designs import as_matrix, filled_in, stored
from pymoo_mofahl.support import checks
from pymoo_mofahl.support.arrays import scalar
from pymoo_mofahl.support.csv_writer import write_csv
from pymoo_mofahl.support.files import FileName
from pymoo_mofahl.support.ownership import named_output

NOTES = ("status", "error", "seconds")
"""The columns about a trial that keep their names if an extra output has one of them."""


def solutions_table(result_or_population: Any, problem: Problem | None = None) -> Columns:
    """Return columns for `pandas.DataFrame`: variables, then outputs, then what else is known.

    A result's rows are sorted by objectives; a population keeps its order. A plain problem's
    columns take its `objective_names` and `constraint_names`, if it has them.
    """
    pop, problem = members_of(result_or_population, problem)
    return table_of(pop, describe(problem))


def write_solutions(
    path: FileName, result_or_population: Any, problem: Problem | None = None
) -> None:
    """Write `solutions_table` as a CSV file, which `read_evaluations` can read."""
    pop, problem = members_of(result_or_population, problem)
    description = describe(problem)
    write_table(named_output("path", path, ".csv"), table_of(pop, description), description)


def members_of(source: Any, problem: Problem | None) -> tuple[Population, Problem]:
    """Return the rows of the table, and a problem that has at least their names and sizes."""
    if isinstance(source, Result):
        problem = problem or source.problem
        source = by_objectives(Population() if source.opt is None else source.opt)
    if not isinstance(source, Population):
        raise ValueError(f"expected a pymoo Result or Population, got {type(source).__name__}")
    if problem is None:
        sizes = [max((np.size(m.get(key)) for m in source), default=0) for key in VALUES]
        x = source[0].X if len(source) else []
        problem = Problem(len(x), *sizes)
        if isinstance(x, Mapping):
            problem.vars = {name: Real(bounds=(0, 1)) for member in source for name in member.X}
    column_names(checks.operator("problem", problem, Problem))  # It refuses bad names.
    return source, problem


def by_objectives(pop: Population) -> Population:
    return pop[np.lexsort(pop.get("F").T[::-1])] if len(pop) else pop


def table_of(pop: Population, description: Description) -> Columns:
    if description.form == "named":
        return named_table(pop, description)
    outputs = []
    for member in pop:
        values = {key: member.get(key) for key in member.evaluated | set(VALUES)}
        for key, size in zip(VALUES, description.sizes, strict=True):
            if np.size(values[key]) not in (0, size):
                raise ValueError(
                    f"the solutions have {np.size(values[key])} values in {key}, not {size}"
                )
        outputs.append({} if member.data.get(ERROR) else by_name(description, values))
    return as_table(description, [member.X for member in pop], outputs)


def named_table(pop: Population, description: Description) -> Columns:
    """A noisy output also gets its number of readings, its fitted value and that value's error."""
    numbered = [
        readings_of(member, description)[0] if len(member.F) or member.data.get(READINGS) else []
        for member in pop
    ]
    readings = [[outputs for _, outputs in group] for group in numbered]
    means = [averaged(group or [{}]) for group in readings]
    designs = [stored(description, member.X) for member in pop]
    table = as_table(
        description, [member.X for member in pop], with_formulas(description, designs, means)
    )
    X = filled_in(description, as_matrix(description, designs))
    for name in description.noisy:
        own = [readings_in(description, name, *design) for design in zip(X, readings, strict=True)]
        fits = [(member.data.get(FITTED) or {}).get(name, (np.nan, np.nan, 0)) for member in pop]
        table[unlike(f"{name} n", table)] = list(map(len, own))
        for k, title in enumerate(["fitted", "error", "set aside"]):
            if any(cells := [fit[k] for fit in fits]) or k < 2:
                table[unlike(f"{name} {title}", table)] = cells
        for row, (fitted, _, n_aside) in enumerate(fits):
            if n_aside:
                table[name][row] = mean_in_use(own[row], fitted, n_aside)
    if any(numbers := [group[0][0] if group else 0 for group in numbered]):
        table[unlike("trial", table)] = [number or None for number in numbers]
    return table


def with_formulas(
    description: Description, designs: Sequence[Any], outputs: Sequence[Outputs]
) -> list[dict[str, Any]]:
    """Return the outputs of each stored design, with today's formulas worked out."""
    X = filled_in(description, as_matrix(description, designs))
    columns = output_columns(description, X, outputs)
    return [  # With 15 digits, 0.1 + 0.2 is 0.3.
        {**measured, **{n: float(f"{columns[n][row]:.15g}") for n in description.formulas}}
        for row, measured in enumerate(outputs)
    ]


def as_table(
    description: Description,
    designs: Any,
    outputs: Sequence[Outputs],
    notes: Columns | None = None,
) -> Columns:

    if description.form == "vectors":
        rows = [np.asarray(x).tolist() for x in designs]
        if wrong := [len(row) for row in rows if len(row) != len(description.names)]:
            raise ValueError(f"the solutions have {wrong[0]} values for {description.names}")
        table: Columns = {
            name: [row[j] for row in rows] for j, name in enumerate(description.names)
        }
    else:
        table = {
            n: [scalar(x.get(v.name)) for x in designs] for n, v in description.by_name.items()
        }
    labels = {}
    if description.candidates is not None:
        X = as_matrix(description, [stored(description, x) for x in designs])
        table |= (labels := description.labels_of(X))
    table |= {
        name: [scalar(out.get(name, np.nan)) for out in outputs] for name in description.outputs
    }
    noted = {unlike(name, table): cells for name, cells in (notes or {}).items() if name in NOTES}
    extras = {key for out in outputs for key in out} - {"X", "CV", *description.outputs, *labels}
    for key in sorted(extras - set(description.names if description.form == "named" else ())):
        cells: list[Any] = [out.get(key) for out in outputs]
        if not any(isinstance(cell, list | tuple | dict) or np.ndim(cell) for cell in cells):
            table[unlike(key.removesuffix(" (extra)"), table | noted)] = list(map(scalar, cells))
    table |= noted
    return table | {unlike(n, table): cells for n, cells in (notes or {}).items() if n not in NOTES}


def write_table(path: Path, table: Columns, description: Description) -> None:
    """Write options by their labels, and leave a cell empty for NaN."""
    cells = list(table.values())
    for j, v in enumerate(description.variables):
        if v.options and not all(isinstance(option, int | float) for option in v.options):
            cells[j] = list(map(v.label_of, cells[j]))
    rows = zip(*cells, strict=True)
    blanked = (["" if isinstance(c, float) and c != c else c for c in row] for row in rows)
    write_csv(path, list(table), blanked)
