"""Table and plot nodes."""

import math
from collections.abc import Mapping, Sequence

import slicer
import vtk

from VesselSegLib.scene.nodes import Node, new_node


def write_table(
    node: Node | None, name: str, columns: Mapping[str, str], rows: Sequence[Mapping[str, object]]
) -> Node:
    """Fill `node`, or a new table, read-only. `columns` gives a heading for each key of a row."""
    node = node or new_node("vtkMRMLTableNode", name)
    with slicer.util.NodeModify(node):
        node.RemoveAllColumns()
        for key, heading in columns.items():
            node.AddColumn(_column(heading, [row.get(key) for row in rows]))
        node.SetUseColumnTitleAsColumnHeader(True)
        node.SetLocked(True)
    return node


def _column(heading: str, cells: list[object]) -> vtk.vtkAbstractArray:
    column: vtk.vtkAbstractArray
    if any(isinstance(cell, str) for cell in cells):
        column, cells = vtk.vtkStringArray(), ["" if cell is None else str(cell) for cell in cells]
    elif all(isinstance(cell, int) for cell in cells):
        column = vtk.vtkIntArray()
    else:
        column = vtk.vtkDoubleArray()
        cells = [round(cell, 3) if isinstance(cell, int | float) else math.nan for cell in cells]
    column.SetName(heading)
    for cell in cells:
        column.InsertNextValue(cell)
    return column


def plot_table(table: Node, series: Node, chart: Node) -> None:
    """Draw a table's second column against its first."""
    across, up = table.GetColumnName(0), table.GetColumnName(1)
    series.SetAndObserveTableNodeID(table.GetID())
    series.SetXColumnName(across)
    series.SetYColumnName(up)
    series.SetPlotType(series.PlotTypeScatter)
    series.SetMarkerStyle(series.MarkerStyleNone)
    series.SetColor(0.8, 0.25, 0.2)
    chart.SetAndObservePlotSeriesNodeID(series.GetID())
    chart.SetXAxisTitle(across)
    chart.SetYAxisTitle(up)
    chart.SetLegendVisibility(False)
