"""Source classification codes (SCCs), and the roads, vehicles and processes that they stand for."""
