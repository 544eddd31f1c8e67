/*
 * combinators.h
 *	  Finding the combinator that a call names, and applying it.
 */
#ifndef RABBIT_CHECK_COMBINATORS_H
#define RABBIT_CHECK_COMBINATORS_H

#include "check/checker.h"

#define MANY PG_INT32_MAX

typedef struct Combinator
{
	const char *name;
	int min_args; /* one that needs none is a primitive: its bare name is a query */
	int max_args;
	CombinatorCheck check;
	int variant;
	int traits;
	const char *usage;
} Combinator;

/* Each is at the end of the file of that name, and ends with a NULL name. */
extern const Combinator aggregate_combinators[];
extern const Combinator sequence_combinators[];
extern const Combinator record_combinators[];
extern const Combinator context_combinators[];
extern const Combinator alias_combinators[];
extern const Combinator flow_combinators[];
extern const Combinator set_combinators[];
extern const Combinator date_combinators[];
extern const Combinator operator_combinators[];
extern const Combinator form_combinators[];

extern Term *check_call(Checker *checker, SyntaxNode *node, ValueType *input);
extern Term *find_primitive(Checker *checker, const char *name, ValueType *input, NameMatch match);
extern Term *find_yielding_primitive(Checker *checker, const char *name, ValueType *input);
extern List *combinator_names(int nargs);
extern const char *combinator_usage(const char *name);

#endif /* RABBIT_CHECK_COMBINATORS_H */
