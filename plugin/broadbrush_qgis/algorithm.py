"""One command of the program as a Processing algorithm."""

from __future__ import annotations

import html
import os
import shlex
from dataclasses import replace
from typing import Any

from qgis import core

from . import parameters, program
from .program import Argument, Command

RASTER_GROUP, LAYER_GROUP = "Results as rasters", "Results as polygons or lines"
# The log and the dialog take the place of these flags.
LEFT_OUT = ("json", "quiet")


class DefaultStyle(core.QgsProcessingLayerPostProcessorInterface):
    """Processing loads results without the styles that are stored with them."""

    def postProcessLayer(self, layer: core.QgsMapLayer, _context: object, _feedback: object) -> None:
        layer.loadDefaultStyle()


# QGIS takes the C++ half of each, and the Python half must live until the layer is loaded.
_stylers: list[DefaultStyle] = []


def algorithms_of(command: Command) -> list[Algorithm]:
    """A command that writes either kind of map gives two, since models and dialogs need to know which."""
    if not any(argument.kind == "written-map" for argument in command.arguments):
        makes_layer = any(one.kind == "written-layer" and one.required for one in command.arguments)
        return [Algorithm(command, "", LAYER_GROUP if makes_layer else "Batches and measures")]

    def writing(kind: str) -> Command:
        arguments = [replace(one, kind=kind) if one.kind == "written-map" else one for one in command.arguments]
        return replace(command, arguments=arguments)

    return [
        Algorithm(writing("written-raster"), " to raster", RASTER_GROUP),
        Algorithm(writing("written-layer"), " to polygons", LAYER_GROUP),
    ]


class Algorithm(core.QgsProcessingAlgorithm):
    def __init__(self, command: Command, suffix: str, group: str) -> None:
        super().__init__()
        self._command, self._suffix, self._group = command, suffix, group
        names = {argument.name for argument in command.arguments}
        # QGIS asks before it replaces a file, but not before it writes into a folder.
        self._overwrites = "overwrite" in names and "out-dir" not in names
        self._turned_on = {"style"} if "classes" in names else set()

    def createInstance(self) -> Algorithm:
        return Algorithm(self._command, self._suffix, self._group)

    def name(self) -> str:
        return (self._command.name + self._suffix).replace("-", "_").replace(" ", "_")

    def displayName(self) -> str:
        return self._command.name.replace("-", " ").capitalize() + self._suffix

    def group(self) -> str:
        return self._group

    def groupId(self) -> str:
        return self._group.lower().replace(" ", "_")

    def shortDescription(self) -> str:
        return self._command.about

    def shortHelpString(self) -> str:
        options = (f"<b>{html.escape(one.description())}</b>: {one.help()}" for one in self.parameterDefinitions())
        return "\n".join([html.escape(self._command.about) + ".", *options])

    def _arguments(self) -> list[Argument]:
        left_out = (*LEFT_OUT, "overwrite") if self._overwrites else LEFT_OUT
        shown = [argument for argument in self._command.arguments if argument.name not in left_out]
        return sorted(shown, key=lambda argument: (not argument.positional, argument.name != "scale"))

    def initAlgorithm(self, _configuration: object = None) -> None:
        for argument in self._arguments():
            self.addParameter(parameters.definition(argument, turned_on=argument.name in self._turned_on))
        self.addOutput(core.QgsProcessingOutputBoolean("ALL_MET", "All constraints are met"))

    def processAlgorithm(
        self, given: dict[str, Any], context: core.QgsProcessingContext, feedback: core.QgsProcessingFeedback
    ) -> dict[str, Any]:
        flags, positional = ["--overwrite"] if self._overwrites else [], []
        written: dict[str, str] = {}
        for argument in self._arguments():
            name = parameters.parameter_name(argument)
            if argument.kind == "switch":
                flags += [f"--{argument.name}"] if self.parameterAsBoolean(given, name, context) else []
                continue
            values = parameters.values(self, argument, given, context)
            if argument.positional:
                positional += values
            else:
                flags += [f"--{argument.name}={value}" for value in values]
            if argument.kind.startswith("written") and values:
                written[name] = values[0]
        line = [self._command.program, self._command.name, *flags, "--", *positional]
        feedback.pushCommandInfo(shlex.join(line))
        all_met = program.run(line, feedback)
        for path in written.values():
            if not os.path.exists(path):
                feedback.pushWarning(f"There is no {path} to load. Several scales or dates give files of other names.")
            elif context.willLoadLayerOnCompletion(path):
                _stylers.append(DefaultStyle())
                context.layerToLoadOnCompletionDetails(path).setPostProcessor(_stylers[-1])
        return {**written, "ALL_MET": all_met}
