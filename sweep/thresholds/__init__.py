"""`sweep threshold`: finding the peak of the quasi-stationary susceptibility."""
