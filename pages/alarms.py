from georel_core.ui import shell
from georel_core.ui.alarms import render

shell.page(render)
