from georel_core.ui import shell
from georel_core.ui.wall.page import render

shell.page(render)
