"""Buildings beside a deep excavation, in ground that varies in space (after Zhao and DeJong 2023)."""
