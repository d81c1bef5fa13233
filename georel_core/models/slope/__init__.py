"""An infinite slope with a water table, and its probability of sliding at each piezometer reading."""
