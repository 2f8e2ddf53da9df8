"""From the user's problem to the binary model that the tree searches."""
