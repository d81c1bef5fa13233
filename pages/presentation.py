from georel_core.ui import shell
from georel_core.ui.presentation import render

shell.page(render)
