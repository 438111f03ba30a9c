"""The warehouse's schema, migrations, views and example queries."""
