"""Fields that steer marks, such as direction and size, and how they are kept steady in time."""
