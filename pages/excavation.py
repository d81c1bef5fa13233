from georel_core.ui import shell
from georel_core.ui.excavation.page import render

shell.page(render)
