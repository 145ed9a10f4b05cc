"""From a store to statistics, figures and a report."""
