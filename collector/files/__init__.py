"""Tables as people save them: CSV with any common delimiter and encoding, Excel workbooks and Parquet."""
