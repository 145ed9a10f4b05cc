"""The numbers that say which code wrote a store."""

__version__ = "0.2.0"

# The layout of a store. Raising it needs a tested migration from every earlier format.
FORMAT_VERSION = 2

# The newest of the methods' schemes. When a method would give a released cell another value, as
# with a new random stream, raise this and set that method's `scheme` to it.
SCHEME_REVISION = 2
