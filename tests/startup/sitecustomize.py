"""Tunes the garbage collector in the tests, and in each process that they start.

TensorFlow makes millions of objects that live long. The collector would walk them again and again, and once more
at the exit, which takes a third of the time of a short process.
"""

import atexit
import gc

gc.set_threshold(100_000, 20, 100)
atexit.register(gc.freeze)
