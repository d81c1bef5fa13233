from georel_core.ui import shell
from georel_core.ui.site.page import render

shell.page(render)
