"""Counting a table's rows and cells against the limits while it is read."""

from app.formats.sheets.cells import HEADER_ROWS
from app.formats.sheets.options import SheetLimits, over_limit

SPREADSHEET_ROWS = 1_048_576  # programs save this many empty rows when a whole column was formatted


class Tally:
    def __init__(self, limits: SheetLimits) -> None:
        self.limits = limits
        self._rows = self._cells = 0

    def add_row(self, cells: int) -> None:
        self.add_rows(1, cells)

    def add_rows(self, rows: int, cells: int) -> None:
        # The exact count is checked once the header is known.
        self._rows += rows
        if self._rows > self.limits.max_rows + HEADER_ROWS:
            raise over_limit(self.limits.max_rows, "rows")
        self.add_cells(cells)

    def add_cells(self, cells: int) -> None:
        self._cells += cells
        if self._cells > self.limits.max_cells:
            raise over_limit(self.limits.max_cells, "cells", "Delete unused columns, or split it.")

    def check_column(self, count: int) -> None:
        if count > self.limits.max_columns:
            raise over_limit(self.limits.max_columns, "columns", "Delete those right of the table.")

    def check_row_number(self, number: int) -> None:
        if number > SPREADSHEET_ROWS and number > (limit := max(SPREADSHEET_ROWS, 3 * self.limits.max_rows)):
            raise over_limit(limit, "rows, empty ones included", "Delete the empty rows.")
