"""What a site keeps: instruments, readings, levels, alarms and reports, in one folder with one database."""
