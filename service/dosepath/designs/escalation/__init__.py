"""Phase I: designs that walk up and down a grid of doses on binary outcomes."""
