from georel_core.ui import shell
from georel_core.ui.sections import render

shell.page(render)
