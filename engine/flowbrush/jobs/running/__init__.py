"""Running a job: its plan, its inputs, and the runner that takes frames through a style."""
