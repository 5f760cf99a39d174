"""Live reports. They read running totals, so their cost does not grow with the tasks."""
