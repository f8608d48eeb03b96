"""The verdict for people: its words, and the HTML pages."""
