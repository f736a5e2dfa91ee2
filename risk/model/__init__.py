"""The arithmetic, in floats. Importing anything here loads NumPy and SciPy, so only valuations do."""
