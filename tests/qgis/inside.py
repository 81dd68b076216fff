"""Runs in QGIS's own Python, and answers the calls of `host.Session`, one line of JSON each."""

import gc
import json
import os
import re
import sys
import time
import traceback
from unittest import mock

from qgis import core, utils
from qgis.PyQt.QtCore import QEventLoop, QTimer, QVariant

PROJECT = core.QgsProject.instance
forbidden_imports = []
loaded_by_qgis = set(sys.modules)  # from 3.40 on, that includes Shapely


class ImportWatcher:
    def find_spec(self, name, path, target=None):
        if name in ("numba", "pandas", "geopandas", "matplotlib", "geoweber"):
            callers = [frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_stack(None)]
            if "folium.utilities" not in callers:  # it takes pandas if that is there
                forbidden_imports.append(name)


class Feedback(core.QgsProcessingFeedback):
    def __init__(self):
        super().__init__()
        self.warnings, self.errors, self.steps = [], [], []
        self.progressChanged.connect(self.steps.append)

    def pushWarning(self, text):
        self.warnings.append(text)

    def reportError(self, text, fatal=False):
        self.errors.append(text)


def start():
    sys.meta_path.insert(0, ImportWatcher())
    application = core.QgsApplication([], False)
    application.initQgis()
    plugins = os.path.join(application.qgisSettingsDirPath(), "python", "plugins")
    sys.path += [plugins, os.path.join(application.pkgDataPath(), "python", "plugins")]
    from processing.core.Processing import Processing

    Processing.initialize()
    utils.plugin_paths = [plugins]
    utils.updateAvailablePlugins()
    load_plugin()
    return application


def load_plugin():
    assert utils.loadPlugin("geoweber_qgis")
    assert utils.startProcessingPlugin("geoweber_qgis")


def reload_plugin():
    """The algorithms that outlast unloading, and the modules that outlast loading again."""
    old = {name: module for name, module in sys.modules.items() if name.startswith("geoweber_qgis")}
    assert utils.unloadPlugin("geoweber_qgis")
    algorithms = list(describe())
    load_plugin()
    return algorithms + [name for name in old if sys.modules.get(name) is old[name]]


def version():
    return core.Qgis.QGIS_VERSION


def imports():
    names = ("numpy", "scipy", "shapely", "pyproj", "folium")
    versions = {name: sys.modules[name].__version__ for name in names if name in sys.modules}
    return {"forbidden": forbidden_imports, "versions": versions, "by_plugin": list(set(versions) - loaded_by_qgis)}


def thread_names():
    import threading

    return [thread.name for thread in threading.enumerate()]


def describe():
    advanced = core.QgsProcessingParameterDefinition.FlagAdvanced
    return {
        algorithm.name(): {
            "help": algorithm.shortHelpString(),
            "tags": algorithm.tags(),
            "has_icon": not algorithm.icon().pixmap(16).isNull(),
            "threaded": not algorithm.flags() & algorithm.FlagNoThreading,
            "batch": bool(algorithm.flags() & algorithm.FlagSupportsBatch),
            "outputs": {output.name(): output.type() for output in algorithm.outputDefinitions()},
            "inputs": {
                parameter.name(): {
                    "default": parameter.defaultValue(),
                    "help": parameter.help(),
                    "advanced": bool(parameter.flags() & advanced),
                    "options": parameter.options() if parameter.type() == "enum" else None,
                }
                for parameter in algorithm.parameterDefinitions()
                if not parameter.isDestination()
            },
        }
        for algorithm in core.QgsApplication.processingRegistry().algorithms()
        if algorithm.provider().id() == "geoweber"
    }


def memory_layer(uri, rows, name="layer"):
    """The id of a new layer in the project. Each row is WKT or None, and then its attributes."""
    layer = core.QgsVectorLayer(uri, name, "memory")
    if "crs=" not in uri:
        layer.setCrs(core.QgsCoordinateReferenceSystem())
    for wkt, *values in rows:
        feature = core.QgsFeature(layer.fields())
        feature.setAttributes(values)
        feature.setGeometry(core.QgsGeometry.fromWkt(wkt or ""))
        assert layer.dataProvider().addFeature(feature), wkt
    return PROJECT().addMapLayer(layer).id()


def layer_with_an_unsaved_feature(path, wkt):
    """The id of a layer that is being edited, with a feature added as the digitising tools add it."""
    layer = PROJECT().addMapLayer(core.QgsVectorLayer(path, "edited"))
    layer.startEditing()
    assert layer.addFeature(core.QgsVectorLayerUtils.createFeature(layer, core.QgsGeometry.fromWkt(wkt)))
    return layer.id()


def _value(given):
    """A parameter's value. Dictionaries stand for the objects that the dialog passes."""
    if not isinstance(given, dict):
        return given
    if "load" in given:
        return core.QgsProcessingOutputLayerDefinition(given["load"], PROJECT())
    if "expression" in given:
        return core.QgsProperty.fromExpression(given["expression"])
    layer = PROJECT().addMapLayer(core.QgsVectorLayer(given["layer"], "selection"))
    layer.selectByExpression(given["selected"])
    return core.QgsProcessingFeatureSourceDefinition(layer.id(), selectedFeaturesOnly=True)


def _context():
    context = core.QgsProcessingContext()
    context.setProject(PROJECT())
    context.setInvalidGeometryCheck(core.QgsFeatureRequest.GeometryAbortOnInvalid)  # the dialog's default
    return context


def run(algorithm, **parameters):
    """As a script does it, on the main thread."""
    import processing

    feedback, values = Feedback(), {name: _value(value) for name, value in parameters.items()}
    results = processing.run(f"geoweber:{algorithm}", values, feedback=feedback, context=_context())
    return {**results, "warnings": feedback.warnings}


def refusal(algorithm, **parameters):
    try:
        run(algorithm, **parameters)
    except core.QgsProcessingException as error:
        return str(error)
    raise AssertionError("The run was not refused.")


def run_and_cancel_at(check, algorithm, **parameters):
    """Press Cancel just before the run looks for it for the `check`-th time after its solve. Says whether it did."""
    import processing

    class Cancelling(Feedback):
        looks, solved = 0, False

        def pushInfo(self, text):
            self.solved = True

        def isCanceled(self):
            self.looks += self.solved
            if self.looks == check:
                self.cancel()
            return super().isCanceled()

    feedback, context = Cancelling(), _context()
    values = {name: _value(value) for name, value in parameters.items()}
    processing.run(f"geoweber:{algorithm}", values, lambda *_: None, feedback, context)
    loads = len(context.layersToLoadOnCompletion())
    return {"cancelled": feedback.looks >= check, "warnings": feedback.warnings, "loads": loads}


def refusal_with_a_file_in_use(name, algorithm, **parameters):
    """As on Windows, where an open file cannot be replaced."""
    replace = os.replace

    def guarded(source, target):
        if os.path.basename(target) == name:
            raise PermissionError(13, "Access is denied")
        replace(source, target)

    with mock.patch("os.replace", guarded):
        return refusal(algorithm, **parameters)


class Task:
    """As the dialog does it, on one of Qt's threads."""

    def __init__(self, algorithm, parameters, cancel_after=None):
        if isinstance(algorithm, str):
            algorithm = core.QgsApplication.processingRegistry().algorithmById(f"geoweber:{algorithm}")
        self.algorithm, self.context, self.feedback = algorithm, _context(), Feedback()
        self.answer, self.cancelled_at, self.started = None, None, time.perf_counter()
        values = {name: _value(value) for name, value in parameters.items()}
        self.task = core.QgsProcessingAlgRunnerTask(algorithm, values, self.context, self.feedback)
        self.task.executed.connect(self.finish)
        self.timer = QTimer()
        self.timer.timeout.connect(lambda: self.cancel_when_due(cancel_after))
        if cancel_after is not None:
            self.timer.start(10)
        core.QgsApplication.taskManager().addTask(self.task)

    def cancel_when_due(self, due):
        seconds = time.perf_counter() - self.started
        if self.feedback.progress() >= due.get("percent", 0) and seconds >= due.get("seconds", 0):
            self.timer.stop()
            self.cancelled_at = self.started + due["seconds"] if "seconds" in due else time.perf_counter()
            self.task.cancel()

    def finish(self, succeeded, results):
        self.timer.stop()
        feedback, now = self.feedback, time.perf_counter()
        self.answer = {
            **results,
            "succeeded": succeeded,
            "warnings": feedback.warnings,
            "errors": feedback.errors,
            "progress": feedback.steps,
            "seconds": now - self.started,
            "cancel_delay": None if self.cancelled_at is None else now - self.cancelled_at,
        }

    def wait(self):
        while self.answer is None:
            loop = QEventLoop()
            QTimer.singleShot(20, loop.quit)
            loop.exec()
        return self.answer


def run_task(algorithm, cancel_after=None, **parameters):
    answer = Task(algorithm, parameters, cancel_after).wait()
    gc.collect()  # whatever the run left behind is freed here, on another thread than the one that made it
    return answer


def run_together(algorithm, requests):
    return [task.wait() for task in [Task(algorithm, parameters) for parameters in requests]]


def wait_for_workers():
    """Seconds until the last cancelled job has stopped computing."""
    started = time.perf_counter()
    while "geoweber" in thread_names():
        time.sleep(0.01)
    return time.perf_counter() - started


def _load(task):
    from processing.gui.Postprocessing import handleAlgorithmResults

    answer = task.wait()
    assert answer["succeeded"], answer["errors"]
    gc.collect()
    assert handleAlgorithmResults(task.algorithm, task.context, task.feedback)
    return [_appearance(node.layer()) for node in PROJECT().layerTreeRoot().findLayers()]


def run_and_load(algorithm, **parameters):
    """How each layer of the result is drawn, from the top down."""
    PROJECT().clear()
    return _load(Task(algorithm, parameters))


def _appearance(layer):
    renderer, context = layer.renderer().clone(), core.QgsRenderContext()
    context.expressionContext().setFields(layer.fields())
    renderer.startRender(context, layer.fields())
    rows = []
    for feature in layer.getFeatures():
        context.expressionContext().setFeature(feature)
        symbol = renderer.symbolForFeature(feature, context)
        row = dict(zip(layer.fields().names(), feature.attributes(), strict=True))
        row["colour"] = symbol and symbol.color().name()
        if isinstance(symbol, core.QgsMarkerSymbol):
            size = symbol.symbolLayer(0).dataDefinedProperties().property(core.QgsSymbolLayer.PropertySize)
            row["size"] = size.valueAsDouble(context.expressionContext(), symbol.size())[0]
            row["shape"] = symbol.symbolLayer(0).properties()["name"]
        rows.append(row)
    renderer.stopRender(context)
    label = layer.labeling().settings().fieldName if layer.labelsEnabled() else None
    return {"name": layer.name(), "label": label, "legend": len(renderer.legendSymbolItems()), "rows": rows}


def run_model(path, steps, outputs):
    """Save a model, open it and run it. In `steps`, [step, output] links to an earlier step."""
    source = core.QgsProcessingModelChildParameterSource
    model = core.QgsProcessingModelAlgorithm("model", "tests")
    for name, (algorithm, parameters) in steps.items():
        child = core.QgsProcessingModelChildAlgorithm(algorithm)
        child.setChildId(name)
        definitions = child.algorithm().parameterDefinitions()  # the designer saves every default
        defaults = {one.name(): one.defaultValue() for one in definitions if one.defaultValue() is not None}
        for parameter, value in (defaults | parameters).items():
            link = source.fromChildOutput(*value) if isinstance(value, list) else source.fromStaticValue(value)
            child.addParameterSources(parameter, [link])
        if name in outputs:
            output = core.QgsProcessingModelOutput("result")
            output.setChildId(name)
            output.setChildOutputName(outputs[name])
            child.setModelOutputs({"result": output})
        model.addChildAlgorithm(child)
    model.updateDestinationParameters()
    assert model.toFile(path)
    opened = core.QgsProcessingModelAlgorithm()
    assert opened.fromFile(path)
    assert opened.validate()[0], opened.validate()[1]
    PROJECT().clear()
    wanted = {parameter.name(): {"load": "TEMPORARY_OUTPUT"} for parameter in opened.destinationParameterDefinitions()}
    return _load(Task(opened, wanted))


def _wkt(feature):
    """With `PointZ`, which newer versions of QGIS spell `Point Z`."""
    return re.sub(r" (ZM?|M) ", r"\1 ", feature.geometry().asWkt())


def _as_json(value):
    if isinstance(value, core.QgsVectorLayer):
        names = [*value.fields().names(), "wkt"]
        rows = ([*feature.attributes(), _wkt(feature)] for feature in value.getFeatures())
        return [dict(zip(names, row, strict=True)) for row in rows]
    return None if isinstance(value, QVariant) else value.toString("yyyy-MM-dd")


if __name__ == "__main__":
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    application = start()
    for line in sys.stdin:
        function, arguments, keywords = json.loads(line)
        try:
            reply = json.dumps([None, globals()[function](*arguments, **keywords)], default=_as_json)
        except Exception:
            reply = json.dumps([traceback.format_exc(), None])
        print(reply, file=answers, flush=True)
    os._exit(0)
