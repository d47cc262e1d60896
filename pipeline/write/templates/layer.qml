{% from "style.xml" import vector_style %}
<qgis version="3.22.0" styleCategories="Symbology|Labeling" labelsEnabled="{{ 1 if layer.label_column else 0 }}">
{{ vector_style(layer) }}
</qgis>
