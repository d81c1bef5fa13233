"""Long runs: where their batches go, and how they are kept on disk."""
