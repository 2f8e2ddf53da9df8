"""The queue of open work and its users: threads, the cluster and checkpoints."""
