"""From batches of records to forms, in this process, in a pool or on a cluster, and into SQL."""
