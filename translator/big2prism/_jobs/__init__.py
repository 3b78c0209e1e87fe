"""Work in other processes: children, local pools and Dask."""
