"""From positions to contacts."""
