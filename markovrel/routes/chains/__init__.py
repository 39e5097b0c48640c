"""The routes through a system's own state graph, whole or truncated."""
