"""Records which files a task changes, so that the same changes can be made in another build directory."""
