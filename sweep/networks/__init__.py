"""Networks: drawn from a model, read from a file or taken from a graph object."""
