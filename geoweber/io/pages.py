"""Writing a `Page`: headings, paragraphs, tables and a chart on one sheet."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from .cells import INK, filling, header_style, lay_out, make_list, sheet_value, styled
from .columns import folded, free_name
from .sheet_design import OUR_PAGE, Block, Cell, Facts, Grid, Heading, Number, Page, Paragraph

_FIRST_WIDTH, _WIDTH, _LEAST_COLUMNS = 30, 18, 6  # widths are in characters
_WIDEST, _PORTRAIT = 45, 190  # a column, and a page that is printed upright
_LINE = 15  # points
_CHART_ROWS = 17
_MARKED, _WARNING = "FDF0DF", "9A3412"


def write_page(book: Any, page: Page, *, opens: bool) -> None:
    """Add it after the other sheets, or in the place of an earlier one."""
    code = OUR_PAGE + page.kind
    earlier = next((sheet for sheet in book.worksheets if sheet.sheet_properties.codeName == code), None)
    title, position = free_name(page.title, set(map(folded, book.sheetnames))), None
    if earlier is not None:
        title, position = earlier.title, book.index(earlier)
        book.remove(earlier)
    sheet = book.create_sheet(title, position)
    sheet.sheet_properties.codeName = code
    sheet.sheet_view.tabSelected = False
    if opens:
        book.active = book.index(sheet)
        for other in book.worksheets:  # Excel would edit all selected sheets at once
            other.sheet_view.tabSelected = other is sheet
    if isinstance(only := page.blocks[0], Grid) and len(page.blocks) == 1:
        make_list(sheet, len(only.columns), 1 + len(next(iter(only.columns.values()))))
    writer = _PageWriter(sheet, _widths(page.blocks))
    for block in page.blocks:
        writer.add(block)


def _widths(blocks: Sequence[Block]) -> list[float]:
    grids, has_labels = [block for block in blocks if isinstance(block, Grid)], len(blocks) > 1
    count = max([_LEAST_COLUMNS, *(len(grid.columns) for grid in grids)])
    widths: list[float] = [_FIRST_WIDTH if has_labels else _WIDTH, *[_WIDTH] * (count - 1)]
    for grid in grids:
        for column, cells in enumerate(grid.columns.values()):
            widths[column] = min(max([widths[column], *(_length(cell) + 3 for cell in cells)]), _WIDEST)
    return widths


def _length(cell: Cell) -> int:
    return len(f"{cell.value:,.2f}" if isinstance(cell, Number) else str(cell))


class _PageWriter:
    def __init__(self, sheet: Any, widths: list[float]) -> None:
        self._sheet, self._widths, self._row = sheet, widths, 0
        sheet.sheet_view.showGridLines = False
        lay_out(sheet, widths, "portrait" if sum(widths) <= _PORTRAIT else "landscape")

    def add(self, block: Block) -> None:
        from openpyxl.styles import Font

        if isinstance(block, Heading):
            font = Font("Calibri", 18 if block.is_title else 13, b=True, color=INK)
            self._append([self._cell(block.text, down="bottom", font=font)], 30 if block.is_title else 34, spans=True)
        elif isinstance(block, Paragraph):
            self._prose([], block.text, font=Font("Calibri", 11, color=_WARNING if block.is_warning else None))
        elif isinstance(block, Facts):
            for label, value in block.rows:
                self._prose([label], value)
        else:
            self._grid(block)

    def _cell(self, cell: Cell, across: str = "left", down: str = "top", **style: Any) -> Any:
        from openpyxl.styles import Alignment

        style |= {"alignment": Alignment(across, down, wrap_text=True, indent=2 * (across == "right"))}
        if isinstance(cell, Number):
            return styled(self._sheet, sheet_value(cell.value), number_format=cell.format, **style)
        return styled(self._sheet, cell, **style)

    def _prose(self, labels: list[str], text: Cell, **style: Any) -> None:
        widths = [*self._widths[: len(labels)], sum(self._widths[len(labels) :])]
        cells = [*map(self._cell, labels), self._cell(text, **style)]
        self._append(cells, _height([*labels, text], widths), spans=True)

    def _append(self, cells: list[Any], height: float, spans: bool = False) -> None:
        """With `spans`, the last cell reaches across the page. Excel fits no row's height to such a cell."""
        from openpyxl.utils import get_column_letter as letter

        self._row += 1
        self._sheet.row_dimensions[self._row].height = height
        self._sheet.append(cells)
        if spans:
            self._sheet.merged_cells.add(f"{letter(len(cells))}{self._row}:{letter(len(self._widths))}{self._row}")

    def _grid(self, grid: Grid) -> None:
        from openpyxl.styles import Border, Side

        on_right = [any(isinstance(cell, Number) for cell in cells) for cells in grid.columns.values()]
        headings = [
            styled(self._sheet, name, **header_style(right)) for name, right in zip(grid.columns, on_right, strict=True)
        ]
        self._append(headings, _height(list(grid.columns), [width - 3 for width in self._widths]) + 4)
        top, border = self._row, Border(bottom=Side("thin", color="DDE1E7"))
        for position, row in enumerate(zip(*grid.columns.values(), strict=True)):
            style = {"border": border} | ({"fill": filling(_MARKED)} if position in grid.marked else {})
            sides = zip(row, on_right, strict=True)
            cells = [self._cell(cell, "right" if right else "left", **style) for cell, right in sides]
            self._append(cells, _height(row, self._widths))
        if grid.charted is not None:
            self._chart(list(grid.columns), grid.charted, top)

    def _chart(self, headings: list[str], charted: str, top: int) -> None:
        from openpyxl.chart import Reference, ScatterChart, Series

        def cells(column: int) -> Any:
            return Reference(self._sheet, min_col=column + 1, min_row=top + 1, max_row=self._row)

        series = Series(cells(headings.index(charted)), cells(0))
        series.smooth, series.marker.symbol, series.marker.size = False, "circle", 7
        series.graphicalProperties.line.solidFill = series.marker.graphicalProperties.solidFill = INK
        chart = ScatterChart(scatterStyle="lineMarker", varyColors=False)
        chart.series.append(series)
        chart.legend, chart.width, chart.height = None, 22, 8
        chart.x_axis.majorGridlines, chart.y_axis.scaling.min = None, 0
        for axis, title in ((chart.x_axis, headings[0]), (chart.y_axis, charted)):
            axis.title, axis.delete = styled(self._sheet, title).value, False
            axis.title.overlay = False
        self._sheet.add_chart(chart, f"A{self._row + 2}")
        for _ in range(_CHART_ROWS):
            self._append([None], _LINE)


def _height(cells: Sequence[Cell], widths: Sequence[float]) -> float:
    lines = max(math.ceil(_length(cell) / width) for cell, width in zip(cells, widths, strict=False))
    return min(_LINE * max(lines, 1) + 1, 400)
