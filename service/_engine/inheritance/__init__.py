"""What a new run takes over from its parent, and from a start file with outputs."""
