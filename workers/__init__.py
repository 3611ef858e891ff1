"""Where stages run: on Ray actors, or in this process."""
