from georel_core.ui import shell
from georel_core.ui.curves import render

shell.page(render)
