"""Which sampling method reaches an answer soonest (after Zhao and DeJong 2023)."""
