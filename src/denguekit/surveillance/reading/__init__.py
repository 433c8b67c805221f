"""From a file to records. The stages: sheets, tables, headings, choice of columns, rows, join."""
