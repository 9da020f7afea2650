"""From rows to events."""
