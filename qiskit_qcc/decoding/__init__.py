"""The decoders that users hold."""
