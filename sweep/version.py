"""The numbers that say which code wrote a store."""

__version__ = "0.1.0"

# The layout of a store. Raising it needs a tested migration from every earlier format.
FORMAT_VERSION = 1

# The numerical schemes. Raise it whenever the same cell would get another random stream.
SCHEME_REVISION = 1
