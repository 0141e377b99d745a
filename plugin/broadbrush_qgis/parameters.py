"""Turns an argument of the program into a parameter of QGIS, and the parameter's value back into text."""

from __future__ import annotations

import html
import os
from typing import Any

from qgis import core

from .program import Argument

# Sets the values of a flag apart that may be given several times.
SEPARATOR = ";"
LABELS = {
    "input": "Input",
    "output": "Result",
    "co": "Creation options",
    "svo": "Smallest visible object",
    "out-dir": "Folder for the results",
}


def definition(argument: Argument, *, turned_on: bool) -> core.QgsProcessingParameterDefinition:
    name, optional, kind = parameter_name(argument), not argument.required, argument.kind
    label = LABELS.get(argument.name, argument.name.replace("-", " ").capitalize())
    notes = [argument.help]
    if kind == "switch":
        parameter = core.QgsProcessingParameterBoolean(name, label, turned_on)
    elif kind == "choice":
        # Names, unlike indexes, keep their meaning in a saved model when a choice is added.
        parameter = core.QgsProcessingParameterEnum(name, label, argument.choices, optional=optional)
        parameter.setUsesStaticStrings(True)
    elif kind == "map" and argument.repeats:
        parameter = core.QgsProcessingParameterMultipleLayers(name, label, core.QgsProcessing.TypeMapLayer)
    elif kind == "map":
        parameter = core.QgsProcessingParameterMapLayer(name, label, optional=optional)
    elif kind == "raster":
        parameter = core.QgsProcessingParameterRasterLayer(name, label, optional=optional)
    elif kind == "file":
        # The usual filter *.* would refuse the name of something built in.
        parameter = core.QgsProcessingParameterFile(name, label, optional=optional, fileFilter="All files (*)")
    elif kind == "written-raster":
        parameter = core.QgsProcessingParameterRasterDestination(name, label, optional=optional)
    elif kind == "written-layer":
        parameter = core.QgsProcessingParameterVectorDestination(name, label, optional=optional)
    elif kind == "written-file":
        filters = ";;".join(f"{extension.upper()} files (*.{extension})" for extension in argument.choices)
        parameter = core.QgsProcessingParameterFileDestination(name, label, filters, optional=optional)
    elif kind == "written-folder":
        parameter = core.QgsProcessingParameterFolderDestination(name, label, optional=optional)
    else:
        parameter = core.QgsProcessingParameterString(name, label, optional=optional)
        if argument.repeats:
            notes.append(f"Put {SEPARATOR} between several")
    if argument.default and kind != "switch":
        notes.append(f"The default is {argument.default}")
    parameter.setHelp(html.escape(". ".join(notes)))
    if parameter.isDestination():
        parameter.setCreateByDefault(argument.required or "html" in argument.choices)
    elif argument.heading and optional and not turned_on:
        parameter.setFlags(parameter.flags() | core.QgsProcessingParameterDefinition.FlagAdvanced)
    return parameter


def parameter_name(argument: Argument) -> str:
    return argument.name.replace("-", "_").upper()


def values(
    algorithm: core.QgsProcessingAlgorithm,
    argument: Argument,
    given: dict[str, Any],
    context: core.QgsProcessingContext,
) -> list[str]:
    """What the program is to get for an argument that is not a switch. An unset one has no values."""
    name, kind = parameter_name(argument), argument.kind
    value = given.get(name)
    if isinstance(value, core.QgsProperty):
        value = value.value(context.expressionContext())[0]
    if value is None or value == core.NULL or (isinstance(value, str) and not value.strip()):
        return []
    if kind == "map" and argument.repeats:
        return [source_of(layer, context) for layer in algorithm.parameterAsLayerList(given, name, context)]
    if kind in ("map", "raster"):
        layer = algorithm.parameterAsLayer(given, name, context)
        if layer is None:
            raise core.QgsProcessingException(algorithm.invalidSourceError(given, name))
        return [source_of(layer, context)]
    if kind in ("written-raster", "written-layer"):
        return [destination_of(algorithm.parameterAsOutputLayer(given, name, context))]
    if kind in ("written-file", "written-folder"):
        return [algorithm.parameterAsFileOutput(given, name, context)]
    text = algorithm.parameterAsString(given, name, context)
    parts = text.split(SEPARATOR) if argument.repeats else [text]
    return [part.strip() for part in parts if part.strip()]


def source_of(layer: core.QgsMapLayer, context: core.QgsProcessingContext) -> str:
    """A file that holds what QGIS shows of `layer`, with its filter and its unsaved edits."""
    if layer.providerType() == "gdal":
        return str(layer.source())
    if not isinstance(layer, core.QgsVectorLayer):
        raise core.QgsProcessingException(f"{layer.name()} is not in a file. Export it as a GeoTIFF first.")
    parts = core.QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    path, inner = parts.get("path") or "", parts.get("layerName") or ""
    is_as_stored = layer.providerType() == "ogr" and not layer.subsetString() and not layer.isModified()
    if is_as_stored and os.path.isfile(path) and layer.crs() == layer.dataProvider().crs():
        if layer.source() == path:
            return path
        if layer.source() == f"{path}|layername={inner}" and path.lower().endswith(".gpkg"):
            return f"{path}:{inner}"
    copy = str(core.QgsProcessingUtils.generateTempFilename("layer.gpkg"))
    options = core.QgsVectorFileWriter.SaveVectorOptions()
    error, cause, *_ = core.QgsVectorFileWriter.writeAsVectorFormatV3(layer, copy, context.transformContext(), options)
    if error != core.QgsVectorFileWriter.NoError:
        raise core.QgsProcessingException(f"{layer.name()} cannot be copied ({cause}). Export it as a GeoPackage.")
    return copy


def destination_of(target: str) -> str:
    if target.startswith(("ogr:", "memory:", "postgres:")):
        raise core.QgsProcessingException("broadbrush writes results to files. Choose 'Save to File'.")
    return target
