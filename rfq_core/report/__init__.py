"""What an analyst takes away: the HTML report, tables and a script."""
