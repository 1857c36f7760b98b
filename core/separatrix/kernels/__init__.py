"""Compiled kernels: arrays in, arrays out. All are serial and release the GIL; threads come from outside."""
