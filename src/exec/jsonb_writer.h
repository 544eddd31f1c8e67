/*
 * jsonb_writer.h
 *	  Query results as jsonb: the bytes that to_jsonb() would give.
 */
#ifndef RABBIT_JSONB_WRITER_H
#define RABBIT_JSONB_WRITER_H

#include "utils/jsonb.h"

#include "exec/nested.h"

typedef struct JsonbWriter JsonbWriter;

/*
 * A writer belongs to one execution, and to the memory context that is current when it is made.
 * It leaves garbage in the context that is current when it is used, and its result lasts until
 * the next use.
 */
extern JsonbWriter *make_jsonb_writer(const ValueType *type, bool plural);

/* A field, or an element of one. */
extern Jsonb *value_to_jsonb(JsonbWriter *writer, SqlValue value);

/* One of the statement's own rows. */
extern Jsonb *output_to_jsonb(JsonbWriter *writer, const SqlRow *row);

#endif /* RABBIT_JSONB_WRITER_H */
