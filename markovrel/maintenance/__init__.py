"""From condition data to maintenance intervals."""
