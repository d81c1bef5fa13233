from georel_core.ui import shell
from georel_core.ui.slope.page import render

shell.page(render)
