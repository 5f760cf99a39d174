"""Chat, email and files. Each conversation belongs to a task, which the router delivers."""
