"""Positions, prices and matrices from the files people have."""

from riskcore.files.options import FileOptions
from riskcore.files.report import Imported
from riskcore.files.series import Series, VarColumn, read_series
from riskcore.files.sources import File

__all__ = ["File", "FileOptions", "Imported", "Series", "VarColumn", "read_series"]
