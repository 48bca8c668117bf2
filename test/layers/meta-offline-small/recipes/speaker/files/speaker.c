#include <stdio.h>
#include "words.h"
const char *phrase(void);
int main(void) { return printf("%s %s.\n", WORDS, phrase()) < 0; }
