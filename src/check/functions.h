/*
 * functions.h
 *	  Calls of the server's functions, resolved by its own rules.
 */
#ifndef RABBIT_CHECK_FUNCTIONS_H
#define RABBIT_CHECK_FUNCTIONS_H

#include "check/checker.h"

extern Overload *choose_overload(List *name, List *args, List *arg_names);
extern List *overload_operands(Checker *checker, Template *template, const Overload *overload,
							   int first);
extern List *overload_arguments(Checker *checker, Overload *overload, List *operands);
extern Overload *fit_overload(Checker *checker, List *name, List *args, List *arg_names,
							  int values);
extern Term *apply_builtin(Checker *checker, const char *name, List *args);
extern Term *apply_to_input(Checker *checker, Oid funcid, ValueType *input);
extern Term *try_server_function(Checker *checker, const char *name, Term *arg);
extern List *find_function(Checker *checker, const char *schema, const char *name);
extern Term *check_function_call(Checker *checker, const Call *call, List *name);
extern Term *try_function_call(Checker *checker, const Call *call, List *name);

#endif /* RABBIT_CHECK_FUNCTIONS_H */
