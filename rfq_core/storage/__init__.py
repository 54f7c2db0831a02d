"""The .rfq file: its schema, and the migration of earlier versions."""
