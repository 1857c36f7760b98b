"""The project file and the catalog, both SQLite databases."""
