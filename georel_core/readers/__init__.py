"""Instrument files to records, with a question wherever a file leaves a fact open."""

from georel_core.readers.files import Readings, read_files
from georel_core.readers.options import ReadOptions

__all__ = ["ReadOptions", "Readings", "read_files"]
