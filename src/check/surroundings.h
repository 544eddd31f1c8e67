/*
 * surroundings.h
 *	  Going into an argument or a step: what its flow is, and what "outer" means there.
 */
#ifndef RABBIT_SURROUNDINGS_H
#define RABBIT_SURROUNDINGS_H

#include "check/checker.h"

/* Each returns what the caller is to give to leave() afterwards. */
extern Surroundings enter_frame(Checker *checker);
extern Surroundings enter_step(Checker *checker, Term *values);
extern Surroundings enter_argument(Checker *checker, const Call *call, Term *values);
extern void leave(Checker *checker, Surroundings before);

extern const Flow *current_flow(const Checker *checker);

/* With "ordered", the same values in another order are another flow. */
extern bool same_flow(const Flow *a, const Flow *b, bool ordered);

/* "previous" is what the step before read, if that was "outer" too. An error if there is none. */
extern Outer *find_outer(Checker *checker, const Outer *previous);
extern Term *read_outer(Checker *checker, Outer *outer);

/* The combinator's result, with its input bound if an argument has read it. */
extern Term *bind_outer(Checker *checker, Outer *outer, Term *result);

/* How to make the last step but one of the combinator's values its input; NULL if there is none. */
extern char *hint_at_outer_step(const Outer *outer);

#endif /* RABBIT_SURROUNDINGS_H */
