"""Opens files in QGIS and prints what it finds as JSON. Runs under the system Python, which has PyQGIS.

Standard input holds {"point": [longitude, latitude], "files": [...]}: projects, GeoPackages and rasters.
"""

import json
import sys

from qgis import core
from qgis.PyQt.QtCore import QSize


def describe(layer, lon_lat):
    if not layer.isValid():
        return {"valid": False}
    point = placed(lon_lat, layer.crs())
    found = {"valid": True, "source": layer.source(), "renderer": layer.renderer().type()}
    found["point"] = [point.x(), point.y()]
    found["extent"] = corners(layer.extent())
    found["colour"] = colour_on_web_map(layer, lon_lat)
    if isinstance(layer, core.QgsRasterLayer):
        found["value"] = layer.dataProvider().sample(point, 1)[0]
    return found


def corners(box):
    return [box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()]


def placed(lon_lat, crs):
    wgs84 = core.QgsCoordinateReferenceSystem("EPSG:4326")
    return core.QgsCoordinateTransform(wgs84, crs, core.QgsCoordinateTransformContext()).transform(*lon_lat)


def colour_on_web_map(layer, lon_lat):
    """What a user sees at the point when the map is in the projection of a web basemap."""
    web = core.QgsCoordinateReferenceSystem("EPSG:3857")
    settings = core.QgsMapSettings()
    settings.setDestinationCrs(web)
    settings.setLayers([layer])
    settings.setOutputSize(QSize(9, 9))
    settings.setExtent(core.QgsRectangle.fromCenterAndSize(placed(lon_lat, web), 100, 100))
    job = core.QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    return job.renderedImage().pixelColor(4, 4).name()


def open_project(path, lon_lat):
    project = core.QgsProject()
    assert project.read(path), project.error()
    tree, point = project.layerTreeRoot(), placed(lon_lat, project.crs())
    return {
        "point": [point.x(), point.y()],
        "view": corners(project.viewSettings().defaultViewExtent()),
        "abstract": project.metadata().abstract(),
        "groups": [group.name() for group in tree.findGroups()],
        "visible": [node.name() for node in tree.findLayers() if node.isVisible()],
        "layers": {node.name(): describe(node.layer(), lon_lat) for node in tree.findLayers()},
    }


def open_file(path, lon_lat):
    if path.endswith(".qgz"):
        return open_project(path, lon_lat)
    is_vector = "|layername=" in path
    layer = core.QgsVectorLayer(path, "", "ogr") if is_vector else core.QgsRasterLayer(path, "", "gdal")
    return describe(layer, lon_lat)


if __name__ == "__main__":
    application = core.QgsApplication([], False)
    application.initQgis()
    request = json.load(sys.stdin)
    print(json.dumps({path: open_file(path, request["point"]) for path in request["files"]}), flush=True)
    application.exitQgis()
