"""From a path or URL to the bytes of one unpacked file."""
