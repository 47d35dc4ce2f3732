"""Where contents become undefined, and plans in which they are destroyed there."""
