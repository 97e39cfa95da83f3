"""Making a case from what is known of its regions."""
