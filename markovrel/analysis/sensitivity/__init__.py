"""How the measures change with every rate and parameter."""
