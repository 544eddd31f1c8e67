/*
 * key_test.h
 *	  A test of a row's key against the current row's bound, for rabbit_slide().
 */
#ifndef RABBIT_KERNELS_KEY_TEST_H
#define RABBIT_KERNELS_KEY_TEST_H

#include "windowapi.h"

#include "kernels/store.h"

typedef struct KeyTest KeyTest;

/*
 * Takes its arguments from *argno on, and moves that past them. With "<" for any of the four
 * comparisons, the word is one of:
 *
 *	   <		key < bound
 *	   ahead<	key - bound < amount, which is one more argument
 *	   behind<	bound - key < amount
 *	   near<	abs(key - bound) < amount, with < or <= only
 */
extern KeyTest *make_key_test(FunctionCallInfo fcinfo, const Packing *key, const char *word,
							  int *argno);

/* Reads them for the current row, and keeps them while that lasts. Returns false if one is NULL. */
extern bool read_test_arguments(KeyTest *test, WindowObject window);

/* Whether the key fails it for being too low, or else for being too high. */
extern bool rules_out(KeyTest *test, Datum key, bool low);

#endif /* RABBIT_KERNELS_KEY_TEST_H */
