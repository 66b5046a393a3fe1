"""One function for each command. `hwmodel` exports them, and loads each on first use."""
