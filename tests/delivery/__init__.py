"""Events on their way to the journal and the alert command."""
