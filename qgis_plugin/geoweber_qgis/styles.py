"""How result layers look when QGIS loads them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsExpression,
    QgsFillSymbol,
    QgsLayerTree,
    QgsLineSymbol,
    QgsMarkerSymbol,
    QgsPalLayerSettings,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsProperty,
    QgsRendererCategory,
    QgsSingleSymbolRenderer,
    QgsSymbol,
    QgsTextFormat,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QColor

from .writing import Written

STACK = ("TERRITORIES", "REACH", "LINKS", "CUSTOMERS", "FLOWS", "UNCHOSEN", "FACILITIES")  # from the bottom up

_MOST_LEGEND_ROWS = 50  # past this, facilities of one colour share a row
_SMALLEST, _LARGEST = 5.0, 11.0  # millimetres across a site
_CROWD = 1000  # customers
_LEFT_OUT, _INK = "#9aa0a6", "#14181f"
_BEYOND = 0  # the category of customers beyond the service distance, as no facility has that number

# QGIS holds a post-processor without its Python half, which would be collected before it is called.
_waiting: list[Styler] = []


@dataclass(frozen=True)
class Look:
    """What the layers of one run share."""

    colours: list[str]
    existing: list[bool]
    most_demand: float
    without_facility: str  # what the legend calls such customers, if there are any
    beyond: str  # likewise those beyond the service distance
    label_field: str | None  # by default, a site shows its number
    loaded: dict[str, str]  # the id of each of the run's layers that is in the project so far


def style_on_loading(context: QgsProcessingContext, role: str, written: Written, look: Look) -> None:
    if not context.willLoadLayerOnCompletion(written.destination):
        return
    details = context.layerToLoadOnCompletionDetails(written.destination)
    sorts_itself = hasattr(details, "layerSortKey")  # QGIS 3.32 and later
    if sorts_itself:
        details.layerSortKey = STACK.index(role)
    styler = Styler(role, written.names, look, restack=not sorts_itself)
    _waiting.append(styler)
    details.setPostProcessor(styler)


class Styler(QgsProcessingLayerPostProcessorInterface):  # type: ignore[misc]
    def __init__(self, role: str, names: dict[str, str], look: Look, restack: bool) -> None:
        super().__init__()
        self._role, self._names, self._look, self._restack = role, names, look, restack

    def postProcessLayer(self, layer: Any, context: QgsProcessingContext, feedback: QgsProcessingFeedback) -> None:
        if self in _waiting:
            _waiting.remove(self)
        if not isinstance(layer, QgsVectorLayer) or not layer.isSpatial():
            return
        layer.setRenderer(self._renderer(layer))
        if self._role == "FACILITIES":
            layer.setLabeling(self._labelling())
            layer.setLabelsEnabled(True)
        layer.triggerRepaint()
        if context.project() is not None:
            self._arrange(context.project().layerTreeRoot(), layer.id())

    def _renderer(self, layer: QgsVectorLayer) -> Any:
        if self._role == "UNCHOSEN":
            style = {"name": "diamond", "size": "2.6", "color": "white", "outline_color": _INK, "outline_width": "0.25"}
            return QgsSingleSymbolRenderer(QgsMarkerSymbol.createSimple(style))
        category = self._names["facility"]
        if "covered" in self._names:
            facility, covered = map(QgsExpression.quotedColumnRef, (category, self._names["covered"]))
            category = f"if({covered} OR {facility} IS NULL, {facility}, {_BEYOND})"
        return QgsCategorizedSymbolRenderer(category, self._categories(layer))

    def _arrange(self, root: QgsLayerTree, layer_id: str) -> None:
        if (node := root.findLayer(layer_id)) is not None:
            node.setExpanded(self._role == "FACILITIES")  # one legend serves for all
        self._look.loaded[self._role] = layer_id
        if self._restack:
            _restack(root, self._look.loaded)

    def _categories(self, layer: QgsVectorLayer) -> list[QgsRendererCategory]:
        look = self._look
        rows: dict[tuple[str, bool, int], list[int]] = {}
        for number, (colour, existing) in enumerate(zip(look.colours, look.existing, strict=True), 1):
            rows.setdefault((colour, existing, number * (len(look.colours) <= _MOST_LEGEND_ROWS)), []).append(number)
        categories = []
        for (colour, existing, _), numbers in rows.items():
            label = ", ".join(map(str, numbers[:4])) + ", ..." * (len(numbers) > 4) + " (existing)" * existing
            symbol = self._symbol(layer, colour, existing)
            categories.append(QgsRendererCategory(numbers if len(numbers) > 1 else numbers[0], symbol, label))
        if "covered" in self._names:
            categories.append(QgsRendererCategory(_BEYOND, self._mark(layer, "circle"), look.beyond))
        if self._role == "CUSTOMERS" and look.without_facility:
            is_fault = "served" in look.without_facility
            symbol = self._mark(layer, "cross2") if is_fault else self._symbol(layer, _LEFT_OUT, False)
            categories.append(QgsRendererCategory(None, symbol, look.without_facility))
        return categories

    def _mark(self, layer: QgsVectorLayer, shape: str) -> QgsSymbol:
        """For customers that the plan fails: black, which no facility has."""
        if layer.geometryType() != QgsWkbTypes.GeometryType.PointGeometry:
            return self._symbol(layer, _INK, False)
        size, line = ("1.1", "0.15") if layer.featureCount() > _CROWD else ("2", "0.3")
        return QgsMarkerSymbol.createSimple(
            {"name": shape, "size": size, "color": _INK, "outline_color": _INK, "outline_width": line}
        )

    def _symbol(self, layer: QgsVectorLayer, colour: str, existing: bool) -> QgsSymbol:
        if self._role == "FACILITIES":
            return self._site_symbol(colour, existing)
        if layer.geometryType() == QgsWkbTypes.GeometryType.PointGeometry:
            crowded = layer.featureCount() > _CROWD  # then faint, or the sites would drown in their own colour
            dot = QgsMarkerSymbol.createSimple({"color": colour, "outline_style": "no"})
            dot.setSize(0.8 if crowded else 1.8)
            dot.setOpacity(0.6 if crowded else 0.9)
            return dot
        if layer.geometryType() == QgsWkbTypes.GeometryType.LineGeometry:
            line = QgsLineSymbol.createSimple(
                {"line_color": colour, "line_width": "0.8" if self._role == "FLOWS" else "0.15"}
            )
            line.setOpacity(0.4 if self._role == "LINKS" else 1.0)
            return line
        area = QgsFillSymbol.createSimple({"outline_color": colour, "outline_width": "0.35"})
        if self._role == "REACH":
            area.symbolLayer(0).setStrokeStyle(Qt.PenStyle.DashLine)
        tint = QColor(colour)
        tint.setAlphaF({"TERRITORIES": 0.18, "REACH": 0.1}.get(self._role, 0.7))
        area.setColor(tint)
        return area

    def _site_symbol(self, colour: str, existing: bool) -> QgsSymbol:
        shape = {"name": "square" if existing else "circle", "size": "4"}
        symbol = QgsMarkerSymbol.createSimple({**shape, "color": colour, "outline_color": _INK, "outline_width": "0.4"})
        share = f"{QgsExpression.quotedColumnRef(self._names['demand'])} / {self._look.most_demand!r}"
        symbol.setDataDefinedSize(QgsProperty.fromExpression(f"max({_SMALLEST}, {_LARGEST} * sqrt({share}))"))
        return symbol

    def _labelling(self) -> QgsVectorLayerSimpleLabeling:
        text = QgsTextFormat()
        font, buffer = text.font(), text.buffer()
        font.setBold(True)
        buffer.setEnabled(True)
        buffer.setSize(0.5)
        buffer.setColor(QColor(_INK))
        text.setFont(font)
        text.setSize(10)
        text.setColor(QColor("white"))
        text.setBuffer(buffer)
        settings = QgsPalLayerSettings()
        settings.fieldName = self._look.label_field or self._names["facility"]
        settings.placement = QgsPalLayerSettings.Placement.OverPoint
        settings.setFormat(text)
        return QgsVectorLayerSimpleLabeling(settings)


def _restack(root: QgsLayerTree, loaded: dict[str, str]) -> None:
    """Older QGIS loads outputs in the order of their names, which would bury the sites under the territories."""
    nodes = [node for role in STACK if role in loaded and (node := root.findLayer(loaded[role])) is not None]
    for lower in range(len(nodes) - 1):
        below, above = nodes[lower : lower + 2]
        group = below.parent()
        siblings = group.children()
        if above in siblings and siblings.index(above) > siblings.index(below):
            nodes[lower + 1] = above.clone()
            group.insertChildNode(siblings.index(below), nodes[lower + 1])
            group.removeChildNode(above)
