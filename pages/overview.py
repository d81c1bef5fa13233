from georel_core.ui import shell
from georel_core.ui.overview import render

shell.page(render)
