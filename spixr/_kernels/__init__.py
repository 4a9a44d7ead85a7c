"""Layer 5: compiled generalised ufuncs on plain arrays. Nothing here imports xarray."""
