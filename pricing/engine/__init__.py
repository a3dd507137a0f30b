"""The loss engine: from conditional default probabilities to expected base-tranche losses."""
