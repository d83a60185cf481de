"""Running a job: the ranks, the scheduler, and resuming."""
