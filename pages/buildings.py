from georel_core.ui import shell
from georel_core.ui.buildings import render

shell.page(render)
