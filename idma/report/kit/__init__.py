"""What any page of ours is built from: figures, tables, numbers in words, and the frame."""
