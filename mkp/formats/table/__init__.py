"""The table layout that CSV, TSV, xlsx and DataFrames share: a row per item, a column per resource."""
