"""The jobs behind both the command line and the public Python API. Import them from `geo_valign`."""
