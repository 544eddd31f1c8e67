/*
 * parameters.h
 *	  JSON parameters: their types when a query is checked, and their values when it runs.
 */
#ifndef RABBIT_CHECK_PARAMETERS_H
#define RABBIT_CHECK_PARAMETERS_H

#include "check/checker.h"

extern Parameter *add_parameter(Checker *checker, char *name, int number, Term *term);
extern void declare_json_parameters(Checker *checker, Jsonb *params);
extern List *parameters_named(Checker *checker, const char *name, NameMatch match);
extern Term *json_parameter_term(Checker *checker, Parameter *parameter);
extern Term *json_parameter_as(Checker *checker, const Pending *use, Oid typid);
extern Term *json_rows_as_text(Checker *checker, const Pending *use);
extern Oid *slot_types(List *slots);

#endif /* RABBIT_CHECK_PARAMETERS_H */
