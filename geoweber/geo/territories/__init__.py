"""The land that each site serves."""
