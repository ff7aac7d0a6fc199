"""What is kept on the disk while a job runs: marks, motion and features."""
