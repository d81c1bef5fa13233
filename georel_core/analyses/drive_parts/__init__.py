"""The parts of the analysis of a drive: its files, its readings, its tables and its exports."""
