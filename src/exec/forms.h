/*
 * forms.h
 *	  The prepared forms of a cached query, and which to run for given values.
 */
#ifndef RABBIT_FORMS_H
#define RABBIT_FORMS_H

#include "compile.h"
#include "exec/statement.h"

typedef struct Forms Forms;

/* They last as long as the current memory context. */
extern Forms *prepare_forms(const CompiledQuery *usual);

/* It names all the tables that any form does. */
extern Statement *usual_statement(const Forms *forms);

/* With "serial", one for a caller whose own work on the rows is unsafe in parallel mode. */
extern Statement *pick_statement(Forms *forms, ParamListInfo params, bool serial);

/* To be called after a run, with the number of pages that it touched. */
extern void note_work(Forms *forms, int64 pages);

/* A number that changes when the server's memory for them may have, and that memory. */
extern int forms_generation(const Forms *forms);
extern Size forms_bytes(const Forms *forms);

#endif /* RABBIT_FORMS_H */
