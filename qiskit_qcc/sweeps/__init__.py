"""Error rates over many settings: tasks, workers and the file."""
