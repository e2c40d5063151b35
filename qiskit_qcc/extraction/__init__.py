"""When each gate of a round of syndrome extraction runs, and the search for such schedules."""
