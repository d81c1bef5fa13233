from georel_core.ui import shell
from georel_core.ui.plots import render

shell.page(render)
