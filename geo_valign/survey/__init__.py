"""GIS and CAD files in, a Corridor out."""
