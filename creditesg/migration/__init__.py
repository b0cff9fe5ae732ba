"""Models of rating migration, which give curves and transitions by rating."""
