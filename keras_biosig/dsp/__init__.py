"""Signal processing on NumPy arrays. Nothing here needs TensorFlow."""
