"""What is solved: flavours, their interaction and symmetry, and the accepted range."""
