"""From the cells of a CSV file, a workbook or a table in memory to trials, and back."""
