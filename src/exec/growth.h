/*
 * growth.h
 *	  Noticing that tables have outgrown the plans that were made for them.
 */
#ifndef RABBIT_GROWTH_H
#define RABBIT_GROWTH_H

#include "datatype/timestamp.h"
#include "nodes/pg_list.h"
#include "storage/block.h"

typedef struct TableSizes
{
	List *tables;
	BlockNumber *pages; /* InvalidBlockNumber until the table is first found locked */
	TimestampTz measured_at;
	CommandId measured_in;
} TableSizes;

extern void record_sizes(TableSizes *sizes, List *tables);

/* Looks only at the tables that this transaction has locked. */
extern bool tables_have_grown(TableSizes *sizes);

#endif /* RABBIT_GROWTH_H */
