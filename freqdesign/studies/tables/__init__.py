"""The one reader of tables: CSV, TSV, space-padded text and xlsx, as people save them."""

from freqdesign.studies.tables.reading import read_table
from freqdesign.studies.tables.sheet import Sheet

__all__ = ["Sheet", "read_table"]
