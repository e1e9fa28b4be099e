"""What a run stores and reads back: checkpoints, the journal, logs and earlier evaluations."""
