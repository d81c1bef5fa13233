from georel_core.ui import shell
from georel_core.ui.upload import render

shell.page(render)
