"""The SQLite store. Every thread opens its own `Database`; the other modules are its tables."""
