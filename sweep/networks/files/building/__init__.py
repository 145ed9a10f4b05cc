"""From `Records` to a `Network`: its links, its schedule and the traits of its nodes."""
