"""Work off the main thread: the pool of workers, and the jobs that use it."""
