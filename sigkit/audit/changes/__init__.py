"""Names each difference between two revisions. There is a module for each part of a document."""
