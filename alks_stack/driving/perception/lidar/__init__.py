"""From a cloud to outlines. Importing the detector compiles its kernels, or loads their cache."""
