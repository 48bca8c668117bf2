const char *phrase(void) { return "from a library"; }
