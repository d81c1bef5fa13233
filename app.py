"""The GeoRel dashboard: ``streamlit run app.py``."""

from georel_core.ui import shell

shell.run()
