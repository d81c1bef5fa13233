"""A braced excavation in plane strain: from wall movement to the risk of settlement (Ching and Hsieh 2006)."""
