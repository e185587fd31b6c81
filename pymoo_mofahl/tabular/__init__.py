"""From the bytes of a table to cells, numbers and units. It knows no problem."""
