"""The bootstrap and the optimiser that all models share."""
