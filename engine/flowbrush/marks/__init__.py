"""What carries a look through time: particles, grain and direction fields."""
