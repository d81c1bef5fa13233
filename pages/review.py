from georel_core.ui import shell
from georel_core.ui.review import render

shell.page(render)
