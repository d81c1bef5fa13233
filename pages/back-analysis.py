from georel_core.ui import shell
from georel_core.ui.back_analysis.page import render

shell.page(render)
