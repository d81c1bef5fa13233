from georel_core.ui import shell
from georel_core.ui.points import render

shell.page(render)
