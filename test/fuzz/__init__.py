"""Bad input: mutated queries and parameters have to get an answer or a proper error."""
