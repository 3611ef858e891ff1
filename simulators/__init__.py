"""What a problem is, and how one of its stages runs."""
