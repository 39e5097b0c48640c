"""Plan files and test logs."""
