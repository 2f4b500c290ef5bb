"""The simulator's arithmetic, in C. `world.h` describes it; `tools/build_kernels.py` builds `_native`."""
