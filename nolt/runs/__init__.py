"""Results, and the one writer and reader of run folders."""
