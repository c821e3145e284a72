"""The one reader of tables: CSV, TSV, space-padded text and xlsx, as people save them."""

from freqdesign.studies.tables.reading import read_table
from freqdesign.studies.tables.record import Record, read_record
from freqdesign.studies.tables.sheet import Sheet

__all__ = ["Record", "Sheet", "read_record", "read_table"]
