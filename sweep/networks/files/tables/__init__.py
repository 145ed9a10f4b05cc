"""Tables as rows, columns and values, once it is known how they are laid out."""
