/*
 * forms.h
 *	  "if", and the functions that SQL has in its grammar, not in its catalog.
 */
#ifndef RABBIT_CHECK_FORMS_H
#define RABBIT_CHECK_FORMS_H

#include "check/checker.h"

extern Term *coalesce_scalars(Checker *checker, List *args);
extern Term *if_term(Checker *checker, ValueType *type, Term *condition, Term *then,
					 Term *otherwise);

#endif /* RABBIT_CHECK_FORMS_H */
