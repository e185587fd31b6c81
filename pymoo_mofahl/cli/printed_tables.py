"""Designs and predictions as the terminal shows them."""

from pymoo_mofahl.description.description import Columns, Description, unlike
from pymoo_mofahl.support.text import as_figure, printable

MOST_PRINTED = 50
PREDICTED = "Predictions are \xb1 one standard error. The chance is that of meeting all limits."


def with_errors(table: Columns, description: Description) -> Columns:
    """Put each prediction and its error into one cell."""
    shown = dict(table)
    *_, chance, far = shown
    last = {"chance": [f"{p:.0%}" for p in shown.pop(chance)]}
    last[""] = ["far from the data" * is_far for is_far in shown.pop(far)]
    for name in description.outputs:
        pairs = zip(shown.pop(f"{name} predicted"), shown.pop(f"{name} error"), strict=True)
        shown[name] = [as_figure(y) + f" \xb1 {as_figure(e, 2)}" * (e > 0) for y, e in pairs]
    return shown | {unlike(name, shown): cells for name, cells in last.items()}


def printed(table: Columns, description: Description, most: int = MOST_PRINTED) -> str:
    """Settings keep their digits, since someone is going to set them."""
    padded = []
    for name, cells in table.items():
        is_declared = name in (*description.names, *description.outputs)
        figures = (as_figure(cell, 12 if name in description.names else 6) for cell in cells[:most])
        column = list(map(printable, [description.title(name) if is_declared else name, *figures]))
        padded.append([text.rjust(max(map(len, column))) for text in column])
    lines = ["  ".join(row).rstrip() for row in zip(*padded, strict=True)]
    more = f"\nThese are the first {most} of {len(cells):,} rows." * (len(cells) > most)
    return "\n".join(lines) + more
