"""One reader for each layout. Each turns a file's content into tables."""
