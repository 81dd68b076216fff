"""Several facilities."""
