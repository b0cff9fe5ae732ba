"""The PPA curve's steps."""
