"""One bench that runs any program against any reference. It gives numbers, and no prose."""
