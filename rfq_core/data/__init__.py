"""Files to curves: decoding, layouts, dates, gaps and preparation."""
