"""The PDF side: reading, appending, fields and appearances."""
