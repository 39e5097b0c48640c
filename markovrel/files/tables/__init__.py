"""CSV, TSV and XLSX tables, and the values in their cells."""
