"""What runs: the supervisor, the broker, the roles of the daemon, and the command line."""
