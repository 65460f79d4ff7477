"""Whether people differ in their response, how well each one's is known, and who left."""
