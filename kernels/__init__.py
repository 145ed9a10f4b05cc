"""Numerics only: arrays in, arrays out. Internal; the public interface is `sweep`."""
