"""What `solve`, `compare` and `bounds` show. Imported only once a command runs, as Rich is slow to load."""
