"""Studies: methods x problems x runs, their store, statistics and reports."""
