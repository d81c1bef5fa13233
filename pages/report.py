from georel_core.ui import shell
from georel_core.ui.report import render

shell.page(render)
