"""The jobserver: the parallel builds on one machine share its cores. docs/tasks.md describes it."""
