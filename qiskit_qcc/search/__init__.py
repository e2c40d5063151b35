"""Finding codes: by their distance, or by their error rate under some noise."""
