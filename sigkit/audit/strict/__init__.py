"""Whether every viewer reads an update as qpdf does."""
