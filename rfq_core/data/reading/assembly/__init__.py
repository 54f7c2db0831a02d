"""The last stage: curves from each table, and one set of subjects from all of them."""
