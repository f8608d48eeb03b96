"""Fields, pages and signature dictionaries."""
