"""The one table reader under all instruments: bytes to cells, cells to tables, text to values."""
