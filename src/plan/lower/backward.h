/*
 * backward.h
 *	  Answering questions about connect for all inputs with one walk in the other direction.
 */
#ifndef RABBIT_LOWER_BACKWARD_H
#define RABBIT_LOWER_BACKWARD_H

#include "plan/lower/site.h"

extern bool can_walk_backward(const Site *site, TypedQuery *query, TypedQuery *connect);
extern Value *connect_backward(const Site *site, TypedQuery *query);
extern Value *search_backward(const Site *site, TypedQuery *in);

#endif /* RABBIT_LOWER_BACKWARD_H */
