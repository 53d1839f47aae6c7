"""Tables as people save them: CSV in any common dress, Excel workbooks and Parquet."""
