/*
 * pending.h
 *	  Giving a literal or a parameter the type that its context needs.
 */
#ifndef RABBIT_CHECK_PENDING_H
#define RABBIT_CHECK_PENDING_H

#include "check/checker.h"

extern Term *give_type(Checker *checker, Term *term, Oid typid, int32 typmod);
extern Term *keep_waiting(Checker *checker, const Call *call, Term *result);
extern Term *choose_among_wholes(Checker *checker, Term *choice, Oid typid);
extern Term *stop_waiting(Checker *checker, Term *term);
extern bool is_spelled_as_document(const Term *term);

#endif /* RABBIT_CHECK_PENDING_H */
