"""Reading a network: its rows, directions, facility types, lanes and volumes."""
