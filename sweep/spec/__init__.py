"""What a sweep is: its topologies, grid, process and record, from TOML or Python."""
