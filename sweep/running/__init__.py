"""Running a sweep: tasks, the workers that compute them, and the driver."""
