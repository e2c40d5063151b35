"""Reading users' files of syndromes."""
