"""Reading another program's scenario files."""
