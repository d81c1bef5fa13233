from georel_core.ui import shell
from georel_core.ui.tunnel.page import render

shell.page(render)
