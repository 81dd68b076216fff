"""The one pipeline, on arrays: check a request, solve it, and describe the result. Every front end calls it."""
