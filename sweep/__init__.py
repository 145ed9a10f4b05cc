"""Parameter sweeps of SIS epidemics on networks."""
