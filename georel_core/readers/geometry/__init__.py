"""Lines and outlines in plan, from a table, a DXF drawing, GeoJSON or a shapefile."""
