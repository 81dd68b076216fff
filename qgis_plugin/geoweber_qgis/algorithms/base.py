"""What all of the algorithms share."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import Any, ClassVar

from qgis.core import (
    QgsApplication,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingParameterEnum,
)
from qgis.PyQt.QtGui import QIcon

from geoweber.parameters import Parameter

from .. import background
from ..exchange import Cancelled
from ..overwriting import clash_of_files
from ..parameters import customers_definition, definitions_of
from ..requirements import SOLVING, Package, require
from ..roads import road_definitions
from ..run import AlgorithmRun

ICON = str(Path(__file__).parent.parent / "icon.svg")

UNITS = (
    "<b>Units.</b> Distances are metres on the ground, whatever the layers' CRS. Cost is the sum of weight times "
    "metres, or times minutes on roads that are measured in time. "
    "A layer with no CRS is measured in its own units. With a matrix, distances are its entries."
)


class Algorithm(QgsProcessingAlgorithm):  # type: ignore[misc]
    ID: ClassVar[str]
    TITLE: ClassVar[str]
    HELP: ClassVar[tuple[str, ...]]  # paragraphs; the first is also the tooltip
    TAGS: ClassVar[tuple[str, ...]]

    _clash: str | None = None

    def packages(self, run: AlgorithmRun) -> tuple[Package, ...]:
        return SOLVING

    def produce(self, run: AlgorithmRun) -> dict[str, Any]:
        """Do the work, and return the outputs."""
        raise NotImplementedError

    def add_inputs(self, parameters: Iterable[Parameter], advanced: bool | None = None) -> None:
        """The customers, and these of the library's parameters."""
        by_name = {parameter.name: parameter for parameter in parameters}
        self.addParameter(customers_definition(beside_matrix="matrix" in by_name))
        for parameter in by_name.values():
            following = road_definitions() if parameter.name == "roads" else []
            for definition in (*definitions_of(parameter, advanced), *following):
                self.addParameter(definition)

    def createInstance(self) -> Algorithm:
        return type(self)()

    def name(self) -> str:
        return self.ID

    def displayName(self) -> str:
        return self.TITLE

    def shortDescription(self) -> str:
        return self.HELP[0]

    def shortHelpString(self) -> str:
        return "\n".join(self.HELP)

    def tags(self) -> list[str]:
        return list(self.TAGS)

    def icon(self) -> QIcon:
        return QIcon(ICON)

    def svgIconPath(self) -> str:
        return ICON

    def _with_named_choices(self, parameters: dict[str, Any]) -> dict[str, Any]:
        """A choice may also come as its position, as is usual in QGIS and as the help of qgis_process advises.

        K may come as the library's "auto", which its spin box holds as 0.
        """
        named = dict(parameters)
        for name, value in parameters.items():
            if isinstance(definition := self.parameterDefinition(name), QgsProcessingParameterEnum):
                options = {str(position): option for position, option in enumerate(definition.options())}
                named[name] = options.get(str(value), value)
        if str(named.get("K")).strip().lower() == "auto":
            named["K"] = 0
        return named

    def checkParameterValues(self, parameters: dict[str, Any], context: QgsProcessingContext) -> Any:
        return super().checkParameterValues(self._with_named_choices(parameters), context)

    def prepareAlgorithm(
        self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> bool:
        # Only here may the project's layers be looked at, but an error raised here reaches a script without its text.
        self._clash = clash_of_files(AlgorithmRun(self, parameters, context, feedback))
        return True

    def processAlgorithm(
        self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict[str, Any]:
        if self._clash is not None:
            raise QgsProcessingException(self._clash)
        run = AlgorithmRun(self, self._with_named_choices(parameters), context, feedback)
        packages, profile = self.packages(run), Path(QgsApplication.qgisSettingsDirPath())
        try:
            background.call(lambda _: require(packages, profile), feedback, 0, 0)
            outputs = self.produce(run)
        except Cancelled:
            return {}
        feedback.setProgress(100)
        return outputs
