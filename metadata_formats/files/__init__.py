"""Tables and reference managers' exports: from a file to rows, from a row to statements, and back to CSV."""
