"""A link on an IBM backend: layout, native gates, timing, rules and analysis."""
