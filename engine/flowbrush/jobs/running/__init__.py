"""A job from files to files: its plan, its run, its reports and its movie."""
