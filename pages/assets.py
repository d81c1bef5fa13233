from georel_core.ui import shell
from georel_core.ui.assets import render

shell.page(render)
