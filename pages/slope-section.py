from georel_core.ui import shell

shell.analysis_page("slope-section")
