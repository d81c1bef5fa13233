"""What every analysis shares. Nothing here names one."""
