"""`full-ccce` as a linear programme whose columns and rows are generated when needed."""
