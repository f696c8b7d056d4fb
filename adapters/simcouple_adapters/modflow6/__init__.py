"""MODFLOW 6, the groundwater model of the U.S. Geological Survey."""
