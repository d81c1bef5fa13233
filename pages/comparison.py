from georel_core.ui import shell
from georel_core.ui.comparison import render

shell.page(render)
