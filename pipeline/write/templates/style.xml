{# The parts of a layer that a QGIS project and a GeoPackage's layer_styles table share. #}
{% macro options(values) %}
<Option type="Map">
{% for name, value in values.items() %}
<Option type="QString" name="{{ name }}" value="{{ value }}"/>
{% endfor %}
</Option>
{% endmacro %}

{% macro symbol(geometry, s, name) %}
{% if geometry == "Line" %}
<symbol type="line" name="{{ name }}" alpha="1" clip_to_extent="1">
<layer class="SimpleLine" enabled="1" pass="{{ name }}">
{{ options({"line_color": s.line, "line_width": s.width_mm, "line_width_unit": "MM", "capstyle": "round",
            "joinstyle": "round"}) }}
</layer>
</symbol>
{% else %}
<symbol type="fill" name="{{ name }}" alpha="1" clip_to_extent="1">
<layer class="SimpleFill" enabled="1" pass="0">
{# A hairline in the fill's colour hides the seams that smoothing leaves between cells. #}
{{ options({"color": s.fill or s.line, "style": "solid" if s.fill else "no", "outline_color": s.line or s.fill,
            "outline_width": s.width_mm if s.line else 0, "outline_width_unit": "MM", "joinstyle": "miter"}) }}
</layer>
</symbol>
{% endif %}
{% endmacro %}

{% macro vector_style(layer) %}
<renderer-v2 type="{{ layer.renderer }}" attr="{{ layer.expression }}" graduatedMethod="GraduatedColor"
             symbollevels="{{ (layer.geometry == 'Line') | int }}">
{% if layer.renderer == "graduatedSymbol" %}
<ranges>
{% for s in layer.symbols %}
<range symbol="{{ loop.index0 }}" lower="{{ s.low }}" upper="{{ s.high }}" label="{{ s.label }}" render="true"/>
{% endfor %}
</ranges>
{% elif layer.renderer == "categorizedSymbol" %}
<categories>
{% for s in layer.symbols %}
<category symbol="{{ loop.index0 }}" value="{{ s.value }}" label="{{ s.label }}" render="true"/>
{% endfor %}
</categories>
{% endif %}
<symbols>
{% for s in layer.symbols %}
{{ symbol(layer.geometry, s, loop.index0) }}
{% endfor %}
</symbols>
</renderer-v2>
{% if layer.label_column %}
<labeling type="simple">
<settings>
<text-style fieldName="{{ layer.label_column }}" isExpression="0" fontWeight="50" fontSize="9" fontSizeUnit="Point"
            textColor="31,41,55,255" textOpacity="1" allowHtml="0">
<text-buffer bufferDraw="1" bufferSize="0.7" bufferSizeUnits="MM" bufferColor="255,255,255,255" bufferOpacity="0.85"/>
</text-style>
<placement placement="0" centroidInside="1"/>
<rendering drawLabels="1" scaleVisibility="1" scaleMin="1" scaleMax="2500000"/>
</settings>
</labeling>
{% endif %}
<layerOpacity>{{ layer.opacity }}</layerOpacity>
{% endmacro %}

{% macro raster_style(layer) %}
<noData>
<noDataList bandNo="1" useSrcNoData="1"><noDataRange min="0" max="0"/></noDataList>
</noData>
<pipe>
<rasterrenderer type="singlebandpseudocolor" band="1" opacity="1" alphaBand="-1"
                classificationMin="{{ layer.symbols[0].low }}" classificationMax="{{ layer.symbols[-1].high }}">
<rastershader>
<colorrampshader colorRampType="DISCRETE" clip="0">
{% for s in layer.symbols %}
<item value="{{ s.high }}" color="{{ s.fill }}" alpha="255" label="{{ s.label }}"/>
{% endfor %}
</colorrampshader>
</rastershader>
</rasterrenderer>
</pipe>
{% endmacro %}
