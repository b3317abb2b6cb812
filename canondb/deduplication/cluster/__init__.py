"""`dedup` and `compare` on a Dask cluster, whose workers read and write the files themselves.

`planning` cuts the inputs into pieces and numbers their records. In `exchange`, the workers compute
the forms of each chunk of a piece, and Dask's shuffle brings equal forms together. There `Seen`
finds the firsts, as in a local run, and a second shuffle takes the findings to where they are
written, in input order. `outputs` are the folders and tables that several workers write.
"""
