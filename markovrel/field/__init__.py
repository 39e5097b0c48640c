"""From field records to rates and lives."""
