"""Labels, dates and the words of messages."""
