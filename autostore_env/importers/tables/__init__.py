"""Tables as people and programs save them: CSV, workbooks and Parquet."""
